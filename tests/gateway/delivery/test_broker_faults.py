"""A broker that takes a message which nobody will get."""

import asyncio
import json

import pytest

from gateway.delivery import mqtt
from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.mqtt_visits import check_access
from gateway.demo.broker import embedded_broker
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
    start, mosquitto, push_service, monkeypatch
):
    monkeypatch.setattr(mqtt, "RETRY_S", (0.05, 0.1))
    rules = mosquitto.start_as_deployed("bedside")
    received, broker = mosquitto.subscribe(), BrokerAddress("127.0.0.1", mosquitto.port, "bedside", "pw")
    push = {"urls": [push_service.url()], "heartbeat_url": f"http://{push_service.address}/ping"}
    async with start(broker, push=push) as gateway:
        await asyncio.sleep(0.3)
        push_service.calls.clear()
        while not any("access rules" in each["message"] for each in push_service.messages):
            await gateway.beat(190, 20)
            await asyncio.sleep(0.05)
        assert push_service.calls == []
        rules.write_text(rules.read_text().replace("user bedside", "user bedside\ntopic heartgate/test/#"))
        mosquitto.reload()
        await eventually(lambda: "heart_rate_high" in [each["kind"] for each in received.json("alert")])
        while not push_service.calls:
            await gateway.beat(190, 5)
            await asyncio.sleep(0.05)
        assert received.statuses() == ["online"]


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
        await asyncio.sleep(0.3)
        await gateway.beat(60, down_s)
        assert "Home Assistant is offline" in (await eventually(lambda: received.json("alert")))[0]["message"]
        await eventually(lambda: len(push_service.messages) == rings)
        mosquitto.publish("homeassistant/status", "online")
        while received.json("alert")[-1]["state"] != "cleared":
            await gateway.beat(60, 2)
            await asyncio.sleep(0.1)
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
        await asyncio.sleep(0.5)
        mosquitto.start(more=lasting)
        await eventually(lambda: len(received.json("alert")) > 36)
    first, *rest = [each for each in received.json("alert") if each["kind"] == "heart_rate_high"]
    assert (first["ring"], first["push"], first["raised_s"] > 700) == (True, True, True)
    assert not any(each["push"] for each in rest[:20])
