"""ntfy rings for a dead gateway, and for no other. Against a real server."""

import asyncio
import time
from datetime import datetime, timedelta

import pytest

from gateway.delivery.budget import Budget
from gateway.delivery.push import dead_man_switch
from gateway.delivery.push.ntfy import Ntfy
from tests.gateway.service.test_endurance import relaying
from tests.support.ntfy import ntfy_server
from tests.support.programs import eventually, wait_until


@pytest.fixture
def ntfy(tmp_path, monkeypatch):
    monkeypatch.setattr(dead_man_switch, "SETTLED_S", 0.05)
    monkeypatch.setattr(dead_man_switch, "LOOK_EVERY_S", 0.02)
    with ntfy_server(tmp_path) as server:
        yield server


def rings_in_s(ntfy):
    return [round(each["time"] - time.time()) for each in ntfy.waiting() if each["priority"] == 5]


def is_set_for(ntfy, seconds):
    return lambda: rings_in_s(ntfy) == [pytest.approx(seconds, abs=60)]


async def test_it_is_set_by_default_told_at_bedtime_and_kept_through_a_pause_and_a_restart(start, ntfy):
    async with start(push={"urls": [ntfy.url()]}, briefing={"at_start": True}) as gateway:
        await asyncio.sleep(0.3)
        assert ntfy.waiting() == []  # not by a gateway that does not work
        await gateway.beat(60, 2)
        await eventually(is_set_for(ntfy, 1200))
        (briefing,) = await gateway.beat_until(60, ntfy.messages)
        assert "If the gateway dies, the phone rings within 20 min" in briefing["message"]
        await gateway.command("pause", minutes=120)
        await gateway.beat_until(60, is_set_for(ntfy, 7200 + 1200))
        await gateway.command("resume")
        await gateway.beat_until(60, is_set_for(ntfy, 1200))
    (before,) = ntfy.waiting()
    async with start(push={"urls": [ntfy.url()]}) as gateway:
        await gateway.beat_until(60, lambda: ntfy.waiting() != [before])
    assert [each["sequence_id"] for each in ntfy.waiting()] == [before["sequence_id"]]
    async with start(push={"urls": [ntfy.url()], "dead_gateway_s": 0}):
        await eventually(lambda: not ntfy.waiting())
    assert ntfy.rings() == []


async def test_off_schedule_it_waits_for_the_start_and_a_shorter_watch_rings_sooner(start, ntfy):
    later = datetime.now().astimezone().replace(second=0) + timedelta(hours=3)
    schedule = {"start": f"{later:%H:%M}", "end": f"{later + timedelta(hours=10):%H:%M}"}
    async with start(push={"urls": [ntfy.url()]}, schedule=schedule) as gateway:
        await gateway.beat_until(60, lambda: rings_in_s(ntfy))
    assert ntfy.waiting()[0]["time"] == pytest.approx(later.timestamp() + 480, abs=5)


@pytest.mark.parametrize(("phones", "limit"), [(1, 250), (2, 250), (8, 250), (1, 5000)])
def test_a_whole_day_takes_well_under_half_of_the_allowance(phones, limit):
    service = type("Service", (), {"budget": Budget(limit)})
    wait_s = dead_man_switch.DeadManSwitch(service, "id", "Anna", None, phones).wait_s
    assert 0 < phones * 86_400 / (dead_man_switch.PUT_OFF_AT * wait_s) <= 0.4 * limit


async def test_it_is_called_off_before_it_would_take_from_the_reserve(start, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(dead_man_switch, "SETTLED_S", 0.3)
    monkeypatch.setattr(dead_man_switch, "LOOK_EVERY_S", 0.02)
    monkeypatch.setattr(dead_man_switch, "PUT_OFF_AT", 1e-4)
    with ntfy_server(tmp_path, visitor_message_daily_limit=20) as ntfy:
        async with start(push={"urls": [ntfy.url()], "dead_gateway_s": 600}) as gateway:
            await gateway.beat_until(60, lambda: "kept for alarms" in caplog.text)
            assert ntfy.waiting() == []
        for _ in range(20 // 5):
            ntfy.post("other", "the reserve is whole")


async def test_a_server_that_replaces_nothing_is_sent_no_ring(start, ntfy, monkeypatch, caplog):
    async def as_an_old_server(self, method, path, ask=Ntfy.ask, **options):
        options.get("json", {}).pop("sequence_id", None)
        return await ask(self, method, path, **options)

    monkeypatch.setattr(Ntfy, "ask", as_an_old_server)
    async with start(push={"urls": [ntfy.url()]}) as gateway:
        await gateway.beat_until(60, lambda: "it needs version 2.16" in caplog.text)
    assert [each["priority"] for each in ntfy.waiting()] == [1, 1]


@pytest.mark.long
def test_the_phone_rings_after_a_kill_and_not_before(ntfy, mosquitto, tmp_path):
    with relaying(mosquitto, tmp_path, f"push = {{urls = ['{ntfy.url()}'], dead_gateway_s = 20}}"):
        for _ in range(3):  # longer than it waits
            before = ntfy.waiting()
            wait_until(lambda before=before: rings_in_s(ntfy) and ntfy.waiting() != before)
        assert ntfy.rings() == []
        killed = time.time()
    (ring,) = wait_until(ntfy.rings)
    assert ("gateway silent" in ring["title"], ring["time"] <= killed + 21) == (True, True)
