import aiomqtt

from gateway.delivery.broker_address import BrokerAddress
from tests.support.live import bedside
from tests.support.programs import eventually


async def test_the_brokers_rules_let_each_user_do_its_own_job_and_no_more(mosquitto, tmp_path):
    mosquitto.start_as_deployed("test")

    def client(user):
        return aiomqtt.Client("127.0.0.1", mosquitto.port, username=user, password="pw")

    async with client("homeassistant") as home, client("other") as other:
        for each in (home, other):
            await each.subscribe("#")
        await home.publish("heartgate/test/alert", "forged", qos=1)
        async with bedside(tmp_path / "night.db", BrokerAddress("127.0.0.1", mosquitto.port, "test", "pw")):
            await eventually(lambda: len(home.messages) >= 4)
            await other.publish("heartgate/test/command", '{"command": "pause"}', qos=1)
            await home.publish("heartgate/test/command", '{"command": "mute"}', qos=1)
            seen = {}
            while "heartgate/test/response" not in seen:
                message = await anext(home.messages)
                seen[message.topic.value] = message.payload
        assert b'"state": "watching"' in seen["heartgate/test/response"]
        assert "homeassistant/device/heartgate_test/config" in seen
        assert ("heartgate/test/alert" in seen, len(other.messages)) == (False, 0)
