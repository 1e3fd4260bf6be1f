"""From a real detector, through the service, to a stand-in for the push service."""

import asyncio
from datetime import datetime, timedelta

import pytest

from gateway.alerts.alert import Level
from gateway.delivery import heartbeat, outbox
from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.push import channel
from gateway.errors import GatewayError
from gateway.service import lifecycle
from gateway.service.flow import Flow
from gateway.store.database import open_for_reading, open_for_writing
from gateway.store.messages import Message
from gateway.store.saved_state import load_alarms
from tests.support.live import OwnedClock, bedside
from tests.support.programs import eventually


@pytest.fixture(autouse=True)
def _hurry(monkeypatch):
    monkeypatch.setattr(lifecycle, "CLOCK_EVERY_S", 0.02)
    monkeypatch.setattr(lifecycle, "RESTART_S", 0.02)
    monkeypatch.setattr(channel, "RETRY_S", (0.02, 0.05))


@pytest.fixture
def clock():
    return OwnedClock()


@pytest.fixture
def start(tmp_path, push_service, clock):
    def start(broker=None, **settings):
        urls = {"urls": [push_service.url("first")], "second_contact_urls": [push_service.url("second")]}
        quiet = {"seizure_suspected": {"level": "notice"}}
        settings["ringing"] = {"fault_after_s": 0} | settings.get("ringing", {})
        usual = {"push": urls, "alerts": quiet, "briefing": {"at_start": False}}
        return bedside(tmp_path / "night.db", broker, clock=clock, **usual | settings)

    return start


def titled(push_service, words, topic="first"):
    return [message for message in push_service.to(topic) if words in message["title"]]


async def pushed_so_far(gateway, push_service):
    """Once a test alarm has come, whatever rang before it has too."""
    before = len(titled(push_service, "test"))
    await gateway.command("test")
    await eventually(lambda: len(titled(push_service, "test")) > before)
    return [each for each in push_service.to("first") if "test" not in each["title"]]


async def test_an_alarm_that_has_ended_repeats_and_escalates_until_it_is_acknowledged(start, push_service):
    async with start() as gateway:
        await gateway.beat(190, 40)
        await gateway.beat(100, 40)
        (ended,) = await eventually(lambda: titled(push_service, "alarm ended"))
        await gateway.wait(60)
        first, repeat = await eventually(
            lambda: titled(push_service, "ALARM")[1:] and titled(push_service, "ALARM")
        )
        assert (first["title"], first["priority"]) == ("ALARM for bedside: very high heart rate", "max")
        assert repeat["message"].startswith("It ended after 61 s, but nobody has acknowledged it.")
        assert (ended["priority"], push_service.to("second")) == ("low", [])
        await gateway.wait(240)
        assert "nobody" in (await eventually(lambda: push_service.to("second")))[0]["message"]

        assert len((await gateway.command("acknowledge"))["acknowledged"]) == 1
        await eventually(
            lambda: titled(push_service, "acknowledged") and titled(push_service, "acknowledged", "second")
        )
        pushed = push_service.to("first")
        await gateway.wait(600)
        assert await pushed_so_far(gateway, push_service) == pushed


@pytest.mark.usefixtures("slow_disk")
async def test_on_a_slow_disk_no_repeat_comes_before_the_alarm_itself(start, mosquitto):
    received = mosquitto.subscribe()
    async with start(BrokerAddress.parse(mosquitto.url)) as gateway:
        await gateway.beat(190, 40)
        await gateway.wait(60)
        await eventually(lambda: received.json("alert"))
        await gateway.wait(60)
        first, second, *_ = await eventually(lambda: received.on("alert")[1:] and received.json("alert"))
    assert (first["event_type"], second["event_type"]) == ("raised", "repeated")


async def test_a_restart_keeps_an_alarms_timers_and_it_can_be_acknowledged_then(
    start, push_service, tmp_path, clock
):
    async with start() as gateway:
        await gateway.beat(190, 40)
        await eventually(lambda: titled(push_service, "ALARM"))
        await gateway.wait(20)
    clock.utc_s += 5
    async with start() as gateway:
        await gateway.wait(34)
        assert len(await pushed_so_far(gateway, push_service)) == 1
        await gateway.wait(1)
        await eventually(lambda: len(titled(push_service, "very high heart rate")) == 2)
        (alert_id,) = (await gateway.command("acknowledge"))["acknowledged"]
    async with start() as gateway:
        assert (await gateway.command("acknowledge"))["acknowledged"] == []
    with open_for_reading(tmp_path / "night.db") as db:
        (stored,) = db.table("alerts").rows
    assert (stored["id"], stored["session_id"], stored["state"]) == (alert_id, 1, "acknowledged")


async def test_an_alarm_whose_saved_state_is_unreadable_still_rings(start, push_service, tmp_path, caplog):
    async with start() as gateway:
        await gateway.beat(190, 40)
        await eventually(lambda: titled(push_service, "ALARM"))
    with open_for_writing(tmp_path / "night.db") as db, db.conn:
        db.execute("UPDATE alarm_states SET state = substr(state, 1, 200)")
    async with start():
        await eventually(lambda: len(titled(push_service, "ALARM")) == 2)
    assert "alarm state is unreadable" in caplog.text


async def test_a_push_comes_only_once_the_state_that_rings_is_stored(
    start, push_service, tmp_path, slow_disk
):
    async with start() as gateway:
        await gateway.beat(190, 40)
        await eventually(lambda: titled(push_service, "ALARM"))
        with open_for_reading(tmp_path / "night.db") as db:
            (ringing,) = load_alarms(db, "test", 300).ringing
            assert (db.table("alarm_states").count, db.table("alerts").get(ringing.alert.id)["state"]) == (
                1,
                "raised",
            )


async def test_help_rings_while_paused_and_muted_and_one_slip_does_not(start, push_service, mosquitto):
    received = mosquitto.subscribe()

    async def press():
        """As Home Assistant does."""
        before = len(received.on("response"))
        mosquitto.publish("heartgate/test/command", config["components"]["help_press_twice"]["payload_press"])
        return (await eventually(lambda: received.json("response")[before:]))[0]["id"]

    async with start(BrokerAddress.parse(mosquitto.url)) as gateway:
        (config,) = await eventually(lambda: received.json("heartgate_test/config"))
        await eventually(received.statuses)
        await gateway.command("pause")
        await gateway.command("mute")
        assert [await press(), await press()] == [None, None]
        await gateway.wait(11)
        assert await press() is None
        await gateway.wait(2)
        alert_id = await press()
        (rung,) = await eventually(lambda: titled(push_service, "ALARM"))
        assert (rung["title"], rung["priority"]) == ("ALARM for bedside: call for help", "max")
        assert (await gateway.command("help"))["id"] == alert_id
        assert (await gateway.command("acknowledge"))["acknowledged"] == [alert_id]
        assert (await gateway.command("help"))["id"] not in (None, alert_id)


async def test_acknowledging_one_alarm_never_hides_the_next(start, push_service):
    async with start() as gateway:
        await gateway.beat(190, 40)
        await eventually(lambda: titled(push_service, "ALARM"))
        (first,) = (await gateway.command("acknowledge"))["acknowledged"]
        await gateway.beat(100, 40)
        await gateway.beat(190, 40)
        await eventually(lambda: len(titled(push_service, "ALARM")) == 2)
        with pytest.raises(GatewayError, match="no alert with that id"):
            await gateway.command("acknowledge", id=first)


async def test_a_mute_quietens_an_alarm_and_it_rings_when_the_mute_runs_out(start, push_service):
    async with start() as gateway:
        assert (await gateway.command("mute", minutes=10))["muted_until"]
        await gateway.beat(190, 40)
        await gateway.wait(599)
        assert [each["priority"] for each in await eventually(lambda: titled(push_service, "ALARM"))] == [
            "low"
        ]
        await gateway.wait(1)
        await eventually(lambda: titled(push_service, "ALARM")[-1]["priority"] == "max")


async def test_a_pause_lets_the_strap_come_off_and_its_end_complains(start, push_service):
    async with start() as gateway:
        await gateway.beat(60, 20)
        assert (await gateway.command("pause"))["state"] == "paused"
        await gateway.fall_silent(600)
        assert (await gateway.command("resume"))["state"] == "watching"
        await gateway.fall_silent(10)
        assert (await gateway.command("acknowledge"))["acknowledged"] == []
        await gateway.fall_silent(20)
        (fault,) = await eventually(lambda: titled(push_service, "FAULT"))
        assert (fault["title"], fault["priority"]) == ("FAULT for bedside: sensor lost", "max")


async def test_a_subscriber_that_follows_ring_hears_only_a_fault_that_lasts(start, push_service, mosquitto):
    received = mosquitto.subscribe()
    async with start(BrokerAddress.parse(mosquitto.url), ringing={"fault_after_s": 180}) as gateway:
        for lost_s in (60, 200):
            await gateway.beat(60, 60)
            await gateway.fall_silent(lost_s)
        await eventually(lambda: push_service.messages)
        await gateway.beat(60, 60)
        await eventually(lambda: len(received.json("alert")) == 5 and push_service.messages[1:])
        assert (await gateway.command("acknowledge"))["acknowledged"] == []
    assert [(each["event_type"], each["ring"], bool(each["rang_s"])) for each in received.json("alert")] == [
        ("raised", False, False),
        ("cleared", False, False),
        ("raised", False, False),
        ("repeated", True, True),
        ("cleared", False, True),
    ]
    assert [each["title"] for each in push_service.messages] == [
        "FAULT for bedside: sensor lost",
        "bedside: fault ended after 3 min",
    ]


async def test_a_pause_ends_a_fault_but_leaves_an_alarm_ringing(start):
    async with start() as gateway:
        await gateway.beat(190, 40)
        await gateway.fall_silent(40)
        await gateway.command("pause")
        (left,) = (await gateway.command("acknowledge"))["acknowledged"]
        assert left.endswith("-1")


async def test_a_strap_that_is_off_is_a_fault_only_once_the_schedule_begins(start, mosquitto, clock):
    received, begins = mosquitto.subscribe(), datetime.now().astimezone() + timedelta(hours=2)
    schedule = {"start": f"{begins:%T}", "end": f"{begins + timedelta(hours=1):%T}"}
    async with start(BrokerAddress.parse(mosquitto.url), schedule=schedule) as gateway:
        await gateway.fall_silent(100)
        await eventually(lambda: received.json("watch"))
        clock.utc_s = begins.timestamp() + 60
        await eventually(
            lambda: [each["state"] for each in received.json("watch")] == ["off_schedule", "watching"]
        )
        await gateway.fall_silent(30)
        (fault,) = await eventually(lambda: received.json("alert"))
        assert (fault["kind"], fault["start_s"] > 90) == ("sensor_lost", True)


async def test_a_hung_push_service_holds_up_no_broker_and_is_retried_alarms_first(
    start, push_service, mosquitto, caplog
):
    received, push_service.status = mosquitto.subscribe(), 503
    push_service.is_answering.clear()
    async with start(BrokerAddress.parse(mosquitto.url)) as gateway:
        await gateway.fall_silent(40)
        await gateway.beat(190, 40)
        await eventually(lambda: "heart_rate_high" in [each["kind"] for each in received.json("alert")])
        push_service.is_answering.set()
        await eventually(lambda: "HTTP status 503" in caplog.text)
        await asyncio.sleep(0.1)
        await gateway.beat(190, 320)
        await eventually(lambda: "delivery_failed" in [each["kind"] for each in received.json("alert")])
        push_service.status = 200
        await eventually(lambda: titled(push_service, "fault ended"))
    assert push_service.messages[0]["title"].startswith("ALARM")
    assert titled(push_service, "FAULT") == []  # each had healed by then


async def test_a_service_that_is_back_says_so_though_nothing_is_left_to_send(start, push_service, caplog):
    push_service.status = 503
    async with start() as gateway:
        await gateway.fall_silent(40)
        await eventually(lambda: "HTTP status 503" in caplog.text)
        await gateway.command("pause")
        await eventually(lambda: "get through again" in push_service.refused[-1]["title"])
        push_service.status = 200
        (told,) = await eventually(lambda: push_service.messages)
    assert (told["title"], told["priority"]) == ("bedside: alerts get through again", "low")


async def test_the_heartbeat_is_called_only_while_the_pipeline_moves(start, push_service, monkeypatch):
    monkeypatch.setattr(heartbeat, "EVERY_S", 0.03)
    async with start(push={"heartbeat_url": f"http://{push_service.address}/ping"}) as gateway:
        await asyncio.sleep(0.3)
        assert push_service.calls == []
        await gateway.fall_silent(1)
        await eventually(lambda: push_service.calls)
        await asyncio.sleep(0.3)
        assert push_service.calls == ["/ping"]


async def test_a_duty_that_throws_is_a_fault_and_is_started_again(
    start, push_service, monkeypatch, clock, caplog
):
    async with start() as gateway:
        with monkeypatch.context() as patch:
            patch.setattr(Flow, "follow_clock", lambda _: 1 / 0)
            await eventually(lambda: "Repeating alarms failed" in caplog.text)
        await gateway.beat(60, 10)
        await eventually(lambda: titled(push_service, "FAULT for bedside: internal error"))
        clock.utc_s += 60  # with no reading, only that duty reads the clock
        await eventually(lambda: len(titled(push_service, "FAULT for bedside: internal error")) == 2)


async def test_a_full_outbox_gives_up_notices_before_alarms(monkeypatch):
    monkeypatch.setattr(outbox, "MOST_MESSAGES", 3)
    gone, levels = [], (Level.ALARM, Level.NOTICE, Level.NOTICE, Level.FAULT)
    box = outbox.Outbox(gone.append)
    for name, level in zip("abcd", levels, strict=True):
        box.put(Message("mqtt", name, level, "{}", name))
    while len(box):
        box.remove(await box.next())
    assert [each.uid for each in gone] == ["b", "a", "c", "d"]
