import asyncio
import json
import struct

import pytest

from sensors.readings import AccelerationChunk, EcgChunk, StrapBeat
from sensors.simulator.makes import SimulatedMovesense
from sensors.simulator.packets import gsp_acceleration_packet, gsp_ecg_packet
from sensors.simulator.script import Activity
from sensors.wire import gsp
from tests.sensors.ble.fake_strap import FakeMovesense
from tests.sensors.ble.listener import Listener
from tests.sensors.ble.test_commands import scan
from tests.support.live import stored_samples
from tests.support.programs import HEARTGATE, eventually
from tests.support.signals import of_type, wear

SERIAL = "223430000278"


@pytest.fixture
def strap():
    return FakeMovesense()


@pytest.mark.parametrize("rate_hz", [None, 512])
async def test_it_gives_all_it_has_with_no_bond_and_is_left_stopped(bluez, strap, rate_hz):
    async with Listener(bluez, strap, SERIAL, ecg_rate_hz=rate_hz) as listener:
        await listener.until_sending()
        rate_hz = rate_hz or 128
        assert strap.streams == {f"/Meas/ECG/{rate_hz}", "/Meas/Acc/26"}
        assert (await listener.send_interval()).rr_ms == 1000
        for frame in range(rate_hz // 32):
            bluez.notify(
                strap, gsp.NOTIFICATIONS, gsp_ecg_packet(rate_hz, frame * 16_000 // rate_hz, [-250] * 16)
            )
        chest = await listener.send(
            gsp.NOTIFICATIONS, gsp_acceleration_packet(0, [(0, -20, 1000)] * 13), AccelerationChunk
        )
        (ecg,) = of_type(listener.received, EcgChunk)
        state = listener.state
    assert (ecg.rate_hz, ecg.samples_uv.tolist()) == (rate_hz, [-250] * (rate_hz // 2))
    assert chest.samples_mg[-1] == pytest.approx([0, -20, 1000])
    assert (state.model, state.firmware, state.battery_percent) == ("Movesense Flash", "2.3.1", 90)
    assert (state.low_pass_hz, strap.streams, "Pair" in bluez.calls) == (40, set(), False)


@pytest.mark.parametrize("strap", [FakeMovesense(has_sample_firmware=True)])
async def test_the_sample_firmware_which_answers_nothing_is_found_and_gives_intervals(bluez, strap):
    assert SERIAL in (await scan())[1][1]
    async with Listener(bluez, strap, SERIAL, reply_s=3600) as listener:
        await eventually(lambda: len(listener.state.streams) == 2)
        reference = next(key for key, path in strap.paths.items() if path == "/Meas/HR")
        listener.now_s = 2
        beat = await listener.send(
            gsp.NOTIFICATIONS, struct.pack("<BBfH", 2, reference, 72.5, 828), StrapBeat
        )
    assert (beat.rr_ms, strap.streams) == (828, set())
    assert {request[0] for request in strap.requests} == {0, 1, 2}


async def test_with_no_battery_service_the_level_is_asked_for(bluez, strap):
    strap.services = FakeMovesense(has_sample_firmware=True).services
    strap.low_pass_hz = 150
    async with Listener(bluez, strap, SERIAL) as listener:
        await eventually(lambda: (listener.state.battery_percent, listener.state.low_pass_hz) == (77, 150))


async def test_lost_replies_do_not_stop_it_and_the_filter_is_then_taken_to_be_the_usual(bluez, strap):
    strap.loses_replies = True
    async with Listener(bluez, strap, SERIAL, reply_s=0.01) as listener:
        await listener.until_sending()
        bluez.notify(strap, gsp.NOTIFICATIONS, gsp_ecg_packet(128, 0, [0] * 16))
        await eventually(lambda: listener.state.low_pass_hz == 40)


async def test_a_dropped_link_a_silent_stream_and_a_crashed_runs_subscription_are_all_mended(bluez, strap):
    bluez.connect(strap)
    strap.paths[gsp.ECG_REFERENCES[128]] = "/Meas/ECG/128"
    async with Listener(bluez, strap, SERIAL) as listener:
        await listener.until_sending()
        strap.paths.clear()
        await listener.pass_time(48)
        await eventually(lambda: len(strap.paths) == 2)
        strap.paths.clear()
        bluez.drop(strap)
        await listener.until_sending(connections=2)
        assert len(strap.paths) == 2


async def test_a_dead_clients_ecg_at_another_rate_is_ended(bluez, strap):
    strap.paths[99] = "/Meas/ECG/250"
    answer = strap.control
    strap.control = lambda request: [bytes([2, 99, *[0] * 68])] * (99 in strap.paths) + answer(request)
    async with Listener(bluez, strap, SERIAL) as listener:
        await listener.until_sending()
        assert strap.streams == {"/Meas/ECG/128", "/Meas/Acc/26"}


async def test_one_that_refuses_everything_is_restarted(bluez, strap):
    strap.is_stuck = True
    async with Listener(bluez, strap, SERIAL) as listener:
        await listener.until_problem("told to restart")
        await listener.pass_time(8)
        await listener.until_sending()


@pytest.mark.long
async def test_the_whole_service_runs_on_it_and_rings_for_a_stopped_heart(bluez, strap, mosquitto, tmp_path):
    flags = ["--device", SERIAL, "--rate", "256", "--db", tmp_path / "night.db", "--port", "0"]
    gateway = await asyncio.create_subprocess_exec(*HEARTGATE, "run", *flags, "--mqtt", mosquitto.url)
    subscribe = ["mosquitto_sub", "-p", str(mosquitto.port), "-t", "heartgate/+/alert", "-C", "1", "-W", "60"]
    phone = await asyncio.create_subprocess_exec(*subscribe, stdout=asyncio.subprocess.PIPE)
    try:
        await eventually(lambda: strap.streams == {"/Meas/ECG/256", "/Meas/Acc/26"})
        await wear(bluez, strap, (Activity.QUIET, 8), (Activity.ASYSTOLE, 11), make=SimulatedMovesense(256))
        alert = json.loads((await phone.communicate())[0])
        await eventually(lambda: stored_samples(tmp_path / "night.db") >= 19 * 256)
    finally:
        gateway.terminate()
        assert await gateway.wait() == 0
    assert (alert["kind"], alert["ring"], strap.streams) == ("no_heartbeat", True, set())
    assert stored_samples(tmp_path / "night.db") == 19 * 256
