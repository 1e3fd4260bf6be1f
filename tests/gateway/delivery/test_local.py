"""The speaker, through the real aplay into a file, and the user's command."""

import asyncio
from pathlib import Path

import numpy as np
import pytest

from gateway.delivery import tones
from gateway.delivery.broker_address import BrokerAddress
from tests.support.programs import eventually, heartgate, require


def test_the_speaker_plays_the_tone(tmp_path):
    require("aplay")
    played, config = tmp_path / "played.raw", tmp_path / "heartgate.toml"
    config.write_text(f"ringing.speaker = 'file:FILE={played},FORMAT=raw'")
    assert "sent    the speaker: the fault" in heartgate("test-alert", "--config", config).stdout
    beep = np.fromfile(played, "<i2")[: tones.RATE_HZ // 5]
    assert 5 * np.abs(np.fft.rfft(beep)).argmax() == 520


async def test_a_command_gets_the_words_as_text_and_runs_only_while_something_rings(start, tmp_path):
    (told := tmp_path / "told").touch()
    command = ["sh", "-c", 'sleep 600 & echo "$! $HEARTGATE_TITLE" >> "$0"; wait', str(told)]

    def runs():
        lines = (line.split(" ", 1) for line in told.read_text().splitlines())
        return [(title, _is_alive(pid)) for pid, title in lines]

    fault, alarm = "FAULT for $(id) 'A: sensor lost", "ALARM for $(id) 'A: very high heart rate"
    async with start(ringing={"command": command}, wearer={"name": "$(id) 'A"}) as gateway:
        await gateway.fall_silent(100)
        await asyncio.sleep(0.1)
        assert runs() == []
        await gateway.fall_silent(100)
        await eventually(lambda: runs() == [(fault, True)])
        await gateway.beat(190, 40)
        await eventually(lambda: runs() == [(fault, False), (alarm, True)])
        await gateway.command("mute")
        await eventually(lambda: runs()[1:] == [(alarm, False)])
        await gateway.command("resume")
        await eventually(lambda: runs()[2:] == [(alarm, True)])
        await gateway.command("acknowledge")
        await eventually(lambda: runs()[2:] == [(alarm, False)])


async def test_a_command_that_failed_is_a_fault_though_its_alarm_was_answered(start, mosquitto, caplog):
    received = mosquitto.subscribe()
    async with start(BrokerAddress.parse(mosquitto.url), ringing={"command": ["false"]}) as gateway:
        await gateway.beat(190, 25)
        await eventually(lambda: "ended with status 1" in caplog.text)
        await gateway.command("acknowledge")
        await asyncio.sleep(0.2)
        await gateway.beat(190, 30)
        await eventually(lambda: any("status 1" in each["message"] for each in received.json("alert")))


def _is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.parametrize(
    ("ringing", "words"),
    [({"command": ["/no/siren"]}, "cannot be found"), ({"speaker": "nonesuch"}, "aplay ended with status 1")],
)
async def test_one_that_cannot_sound_is_a_fault_before_it_is_needed(start, mosquitto, ringing, words):
    require("aplay")
    received = mosquitto.subscribe()
    async with start(BrokerAddress.parse(mosquitto.url), ringing=ringing) as gateway:
        await gateway.beat_until(60, lambda: received.json("alert"))
    assert words in received.json("alert")[0]["message"]
