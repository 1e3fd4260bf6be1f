"""A broker that takes a message which nobody will get."""

import asyncio
import json

import pytest

from gateway.delivery import mqtt
from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.mqtt_visits import check_access
from gateway.demo.broker import embedded_broker
from gateway.store.database import open_for_reading
from tests.support.programs import eventually, heartgate


def test_an_id_that_our_rules_deny_is_named_by_test_alert_and_doctor(mosquitto, tmp_path):
    mosquitto.start_as_deployed("bedside")
    (config := tmp_path / "anna.toml").write_text(
        f"id = 'anna'\nmqtt.url = 'mqtt://bedside:pw@127.0.0.1:{mosquitto.port}'"
    )
    for command in ("test-alert", "doctor"):
        done = heartgate(command, "--config", config, check=False)
        assert (done.returncode, "the broker denied heartgate/anna/" in done.stdout) == (1, True)


async def test_a_denied_alarm_waits_is_a_fault_and_stops_the_heartbeat(
    start, mosquitto, push_service, monkeypatch, caplog
):
    monkeypatch.setattr(mqtt, "RETRY_S", (0.05, 0.1))
    rules = mosquitto.start_as_deployed("bedside")
    received, broker = mosquitto.subscribe(), BrokerAddress("127.0.0.1", mosquitto.port, "bedside", "pw")
    push = {"urls": [push_service.url()], "heartbeat_url": f"http://{push_service.address}/ping"}
    async with start(broker, push=push) as gateway:
        await eventually(lambda: "the broker denied" in caplog.text)
        await gateway.beat(190, 20)
        await gateway.beat_until(
            190, lambda: any("access rules" in each["message"] for each in push_service.messages)
        )
        assert push_service.calls == []
        rules.write_text(rules.read_text().replace("user bedside", "user bedside\ntopic heartgate/test/#"))
        mosquitto.reload()
        await eventually(lambda: "heart_rate_high" in [each["kind"] for each in received.json("alert")])
        await gateway.beat_until(190, lambda: push_service.calls)
        assert await eventually(received.statuses) == ["online"]


async def test_a_broker_without_mqtt_5_is_still_used(mosquitto):
    assert await check_access(BrokerAddress.parse(mosquitto.url), "heartgate/test")
    async with embedded_broker() as old:
        assert not await check_access(old, "heartgate/test")


@pytest.mark.parametrize(("down_s", "rings"), [(60, 0), (200, 1)])
async def test_home_assistant_going_offline_is_a_fault_that_rings_if_it_lasts(
    start, mosquitto, push_service, down_s, rings
):
    received = mosquitto.subscribe()
    async with start(BrokerAddress.parse(mosquitto.url), push={"urls": [push_service.url()]}) as gateway:
        await eventually(received.statuses)
        mosquitto.publish("homeassistant/status", "offline")
        mosquitto.publish("heartgate/test/command", '{"command": "resume"}')
        await eventually(lambda: received.on("response"))  # so it has heard what came before
        (fault, *_) = await gateway.beat_until(60, lambda: received.json("alert"))
        assert "Home Assistant is offline" in fault["message"]
        await gateway.beat(60, fault["start_s"] + down_s - gateway.now_s)
        await eventually(lambda: len(push_service.messages) == rings)
        mosquitto.publish("homeassistant/status", "online")
        mosquitto.publish("heartgate/test/command", '{"command": "resume"}')
        await eventually(lambda: received.on("response")[1:])
        await gateway.beat_until(60, lambda: received.json("alert")[-1]["state"] == "cleared")
    assert sum(each["priority"] == "max" for each in push_service.messages) == rings


async def test_a_command_that_names_an_earlier_raising_acknowledges_nothing(start, mosquitto):
    received = mosquitto.subscribe()
    async with start(BrokerAddress.parse(mosquitto.url)) as gateway:
        await gateway.beat(190, 40)
        (alarm,) = await eventually(lambda: received.json("alert"))
        for raised_s in (alarm["raised_s"] - 5, alarm["raised_s"]):
            command = {"command": "acknowledge", "id": alarm["id"], "raised_s": raised_s}
            mosquitto.publish("heartgate/test/command", json.dumps(command))
        await eventually(lambda: [each["status"] for each in received.json("response")] == ["error", "ok"])


def is_stored(database, raised_after_s):
    with open_for_reading(database) as db:
        return db.table("alerts").count_where("kind = 'heart_rate_high' AND raised_s > ?", [raised_after_s])


async def test_a_new_alarm_goes_ahead_of_a_backlog_which_is_not_pushed(start, mosquitto, monkeypatch):
    monkeypatch.setattr(mqtt, "RETRY_S", (0.05, 0.1))
    mosquitto.stop()
    mosquitto.start(more=(lasting := ["persistence true", f"persistence_location {mosquitto.folder}/"]))
    received = mosquitto.subscribe(lasting=True)
    mosquitto.stop(gently=True)
    async with start(BrokerAddress.parse(mosquitto.url), ringing={"fault_after_s": 900}) as gateway:
        for _ in range(12):
            await gateway.beat(190, 30)
            await gateway.command("acknowledge")
            await gateway.beat(100, 30)
        await gateway.beat(190, 30)
        await eventually(lambda: is_stored(gateway.database, raised_after_s=700))
        await asyncio.sleep(0.1)  # in which it passes from the store to the outbox
        mosquitto.start(more=lasting)
        await eventually(lambda: len(received.json("alert")) > 36)
    first, *rest = [each for each in received.json("alert") if each["kind"] == "heart_rate_high"]
    assert (first["ring"], first["push"], first["raised_s"] > 700) == (True, True, True)
    assert not any(each["push"] for each in rest[:20])
