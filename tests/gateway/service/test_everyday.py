"""Watching outside the schedule, what the banner may claim, and settings that change while it watches."""

import asyncio
import tomllib
from contextlib import asynccontextmanager
from datetime import datetime, timedelta

import aiohttp
import pytest

from gateway.delivery.dispatcher import Dispatcher
from gateway.offline.doctor import _wearer
from gateway.service import briefer
from gateway.settings.sections import Settings
from gateway.web.listener import PageListener, listening_socket
from tests.support.live import bedside
from tests.support.programs import eventually
from tests.support.signals import episodes, run_pipeline, strap_beats

FILE = """# Anna's
[push]
heartbeat_url = "http://127.0.0.1:1/s3cret"  # stays here

[alerts]
seizure_suspected = {level = "notice"}  # for now
"""
LATER = datetime.now().astimezone() + timedelta(hours=3)
AN_EVENING = (LATER - timedelta(days=2)).replace(hour=21)  # far from noon, where one night ends
ELSEWHEN = {"schedule.start": f"{LATER:%H:%M}", "schedule.end": f"{LATER + timedelta(hours=1):%H:%M}"}


@pytest.fixture
def served(tmp_path):
    @asynccontextmanager
    async def served():
        (path := tmp_path / "anna.toml").write_text(FILE)
        with listening_socket("127.0.0.1", 0) as listener:
            config = {"page": (page := PageListener(listener)), "settings_path": path}
            async with (
                bedside(
                    tmp_path / "night.db", None, config, AN_EVENING, alerts=tomllib.loads(FILE)["alerts"]
                ) as gateway,
                aiohttp.ClientSession(page.address) as client,
            ):

                async def ask(route, body=None):
                    async with client.request(
                        "GET" if body is None else "POST", f"/api/{route}", json=body
                    ) as answer:
                        return await answer.json()

                yield gateway, ask, path

    return served


async def test_a_limit_takes_effect_in_the_same_session_is_logged_and_can_be_taken_back(served):
    async with served() as (gateway, ask, path):
        await gateway.beat(150, 40)
        wanted = {"alerts.heart_rate_high.bpm": 140, "care.plan": 'Say "hello".\n\\ """[push]'}
        view = await ask("settings", wanted)
        await gateway.beat(150, 30)
        now = await ask("now")
        assert (now["state"], now["care"]["plan"]) == ("alarm", wanted["care.plan"])
        assert {(each["name"], each["new"]) for each in view["changes"]} == set(wanted.items())
        assert (set(FILE.splitlines()) <= set(path.read_text().splitlines()), "s3cret" in str(view)) == (
            True,
            False,
        )
        assert (await ask("settings", dict.fromkeys(wanted)))["values"]["alerts.heart_rate_high.bpm"] is None


@pytest.mark.parametrize("meanwhile", ["edited by hand", "moved away"])
async def test_only_what_is_changed_on_the_page_changes(served, meanwhile):
    async with served() as (_, ask, path):
        before = (await ask("settings", {"care.plan": "Turn her over.", "alerts.heart_rate_low.bpm": 40}))[
            "values"
        ]
        if meanwhile == "moved away":
            path.unlink()
        else:
            path.write_text(path.read_text().replace("bpm = 40", "bpm = 20"))
        view = await ask("settings", {"care.call_name": "Dr Lee"})
    assert (view["values"], len(view["changes"])) == (before | {"care.call_name": "Dr Lee"}, 3)
    written = tomllib.loads(path.read_text())
    assert written["care"] == {"plan": "Turn her over.", "call_name": "Dr Lee"}
    assert written["alerts"]["heart_rate_low"]["bpm"] == (40 if meanwhile == "moved away" else 20)


@pytest.mark.parametrize(
    ("wanted", "words"),
    [
        ({"push.urls": ["ntfy://other"]}, "only in the settings file"),
        ({"alerts.heart_rate_low.bpm": 200}, "not under the high one"),
        ({"alerts.heart_rate_high.bpm": 290}, "miss an emergency"),
        ({"alerts.heart_rate_high.bpm": "fast"}, "valid number"),
        ({"schedule.start": "21:00"}, "both a start"),
        ({"care.call_number": "javascript:1"}, "write digits"),
        ({"care.plan": {"a": None}}, "cannot be written"),
        ({"care.plan": "\ud800"}, "cannot be written"),
        ([1], "JSON object"),
    ],
)
async def test_what_the_file_would_refuse_or_is_unsafe_changes_nothing(served, wanted, words):
    async with served() as (_, ask, path):
        assert words in (await ask("settings", wanted))["error"]
        assert (path.read_text(), (await ask("settings"))["changes"]) == (FILE, [])


async def test_the_banner_is_green_only_while_an_alarm_could_sound(served):
    async with served() as (gateway, ask, _):

        async def state():
            return (await ask("now"))["state"]

        await gateway.beat(60, 20)
        await gateway.command("mute")
        assert await state() == "muted"
        await gateway.command("resume")
        await gateway.fall_silent(17)
        assert await state() == "unseen"
        await gateway.beat(60, 20)
        assert await state() == "watching"


async def test_a_nap_can_be_watched_and_time_off_the_schedule_is_only_recorded(served):
    async with served() as (gateway, ask, _):
        await ask("settings", ELSEWHEN)
        assert (await gateway.command("pause"))["state"] == "off_schedule"
        await gateway.beat(60, 600)
        nap = await gateway.command("watch", minutes=30)
        assert (nap["state"], nap["paused_until"], bool(nap["watching_until"])) == ("watching", None, True)
        await gateway.beat(60, 300)
    async with served() as (_, ask, _):
        listed = (await ask("nights"))[0]
        night = await ask(f"nights/{listed['night']}")
    assert (listed["watched_s"], listed["good_signal_s"]) == pytest.approx((300, 900), abs=5)
    assert night["findings"][0]["text"] == "No alarm in the 5 min that were watched."


@pytest.mark.parametrize(
    ("alerts", "words"),
    [
        ({"heart_rate_low": {"bpm": 200}, "heart_rate_high": {"bpm": 16}}, "unsafe: the low limit of 200"),
        ({"no_heartbeat": {"level": "notice"}}, "never rings"),
        ({"heart_rate_high": {"bpm": 150}}, "rings under 32 and over 150"),
    ],
)
def test_doctor_names_unsafe_limits(alerts, words):
    assert words in _wearer(Settings.model_validate({"alerts": alerts})).text


def test_an_alarm_keeps_the_peak_and_not_the_first_rate():
    rr_ms = [340] * 100 + [280] * 60 + [340] * 60 + [900] * 60
    (alarm,) = [each for each in episodes(run_pipeline(strap_beats(rr_ms))) if each.kind == "heart_rate_high"]
    assert (alarm.evidence["heart_rate_bpm"], "214 a minute" in alarm.message) == (214, True)


async def test_the_mornings_line_follows_a_schedule_that_was_changed_on_the_page(served, monkeypatch):
    lines = []
    monkeypatch.setattr(briefer, "LOOK_EVERY_S", 0.02)
    monkeypatch.setattr(briefer, "USUAL_MORNING", (LATER + timedelta(hours=9)).time())
    monkeypatch.setattr(Dispatcher, "brief", lambda _, briefing: lines.append(briefing))
    async with served() as (_, ask, _):
        await ask("settings", ELSEWHEN)
        await asyncio.sleep(0.1)
        assert not lines
        monkeypatch.setattr(briefer, "_now", lambda: LATER + timedelta(hours=1, minutes=1))
        await eventually(lambda: lines)
        await asyncio.sleep(0.1)
    assert len(lines) == 1
