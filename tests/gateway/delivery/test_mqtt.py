"""The whole command against a real Mosquitto."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
import wfdb

from gateway.delivery.broker_address import BrokerAddress
from gateway.errors import GatewayError
from gateway.store.database import open_for_reading
from tests.support.programs import heartgate, replaying, wait_until
from tests.support.signals import sinus_rr, write_intervals

TOPICS = "heartgate/bedside-replay"


@pytest.fixture
def dropouts(tmp_path):
    return write_intervals(tmp_path / "dropouts.txt", np.tile(np.r_[60e3, sinus_rr(30)], 3))


@pytest.fixture
def racing(tmp_path):
    """An alarm that stays open for as long as a test needs."""
    return write_intervals(tmp_path / "racing.txt", sinus_rr(40_000, 320, 0))


def waiting(database):
    try:
        with open_for_reading(database) as db:
            return db.table("outbox").count
    except GatewayError:  # not made yet
        return None


def replay(mosquitto, recording, *more):
    received = mosquitto.subscribe()
    heartgate("run", "--replay", recording, "--speed", 0, "--mqtt", mosquitto.url, *more)
    wait_until(lambda: "offline" in received.statuses())
    return received


def test_every_change_arrives_in_order_marked_as_a_replay(mosquitto, dropouts, tmp_path):
    received = replay(mosquitto, dropouts, "--db", tmp_path / "night.db")
    alerts = received.json("alert")
    assert [alert["state"] for alert in alerts] == ["raised", "cleared"] * 3
    assert len({alert["id"] for alert in alerts}) == 3
    assert {"id", "kind", "level", "start_s", "raised_s", "message", "evidence", "state", "time"} <= set(
        alerts[0]
    )
    assert (alerts[0]["origin"], alerts[0]["message"][:8]) == ("replay", "[replay]")
    assert datetime.fromisoformat(alerts[0]["time"]).tzinfo == UTC
    assert {(message["topic"], message["qos"]) for message in received.on("alert")} == {
        (f"{TOPICS}/alert", 1)
    }
    assert received.statuses() == ["online", "offline"]
    assert received.json("alerts/active")[-1] == []
    assert waiting(tmp_path / "night.db") == 0


def test_a_late_subscriber_sees_what_is_open_and_can_acknowledge_it(mosquitto, racing):
    mosquitto.publish(f"{TOPICS}/command", '{"command": "acknowledge", "transaction": "stale"}', retain=True)
    early = mosquitto.subscribe()
    with replaying(racing, "--speed", 40, "--mqtt", mosquitto.url) as gateway:
        wait_until(lambda: any(early.json("alerts/active")))
        late = mosquitto.subscribe()
        (alert,) = late.json("alerts/active")[0]
        assert (alert["kind"], late.statuses()) == ("heart_rate_high", ["online"])
        assert wait_until(lambda: late.json("vitals"))[0]["heart_rate_bpm"] == pytest.approx(187, abs=3)
        assert {(message["qos"], message["retain"]) for message in late.on("vitals")} == {(0, 0)}

        acknowledge = json.dumps({"command": "acknowledge", "id": alert["id"], "transaction": 7})
        for command in (
            "not JSON",
            '{"command": "acknowledge", "ID": "x"}',
            "x" * 5000,
            acknowledge,
            acknowledge,
        ):
            mosquitto.publish(f"{TOPICS}/command", command)
        wait_until(lambda: len(early.json("response")) == 5)
        assert [answer["status"] for answer in early.json("response")] == ["error"] * 3 + ["ok", "error"]
        assert early.json("response")[3] == {"status": "ok", "acknowledged": [alert["id"]], "transaction": 7}

        gateway.terminate()
        assert gateway.wait() == 0
    wait_until(lambda: "offline" in early.statuses())
    changes = [change for change in early.json("alert") if change["id"] == alert["id"]]
    assert [change["state"] for change in changes] == ["raised", "acknowledged"]  # the next start takes it up


def test_a_killed_gateway_shows_offline(mosquitto, racing):
    received = mosquitto.subscribe()
    with replaying(racing, "--mqtt", mosquitto.url):
        wait_until(received.statuses)
    assert wait_until(lambda: received.statuses()[1:]) == ["offline"]


def test_alerts_wait_out_a_dead_broker_and_a_kill(mosquitto, dropouts, tmp_path):
    database = tmp_path / "night.db"
    mosquitto.stop()
    with replaying(dropouts, "--speed", 0, "--mqtt", mosquitto.url, "--db", database):
        wait_until(lambda: waiting(database) == 6)
    mosquitto.start()
    received = replay(mosquitto, write_intervals(tmp_path / "quiet.txt", sinus_rr(30)), "--db", database)
    assert [alert["state"] for alert in received.json("alert")] == ["raised", "cleared"] * 3


def test_a_broker_that_comes_back_is_told_what_is_open(mosquitto, racing):
    first = mosquitto.subscribe()
    with replaying(racing, "--speed", 40, "--mqtt", mosquitto.url):
        wait_until(lambda: first.json("alert"))
        mosquitto.stop()
        mosquitto.start()
        second = mosquitto.subscribe()
        assert wait_until(lambda: second.json("alerts/active"))[0][0]["kind"] == "heart_rate_high"


def test_a_password_is_used_and_never_shown(mosquitto, dropouts):
    mosquitto.stop()
    mosquitto.start(login=("carer", "s3cret@word"))
    url = mosquitto.url.replace("//", "//carer:s3cret%40word@")
    done = heartgate("run", "--replay", dropouts, "--speed", 0, "--mqtt", url)
    assert "Connected" in done.stderr
    assert "s3cret" not in done.stderr + done.stdout


@pytest.mark.parametrize(
    "url", ["host", "http://host", "mqtt://", "mqtt://u:s3cret@host:x", "mqtt://u:s3cret/@h"]
)
def test_a_wrong_address_is_refused_without_quoting_it(url):
    with pytest.raises(GatewayError, match="mqtt://") as refusal:
        BrokerAddress.parse(url)
    assert "s3cret" not in str(refusal.value)


@pytest.mark.parametrize(("night", "least_hours", "most_alerts"), [("a01", 6, 20), ("c01", 0, 1)])
@pytest.mark.long
def test_an_apnea_night_alerts_and_a_healthy_one_does_not(
    mosquitto, data, tmp_path, night, least_hours, most_alerts
):
    beats_ms = np.unique(wfdb.rdann(str(data / "apnea-ecg" / night), "qrs").sample) * 10
    received = replay(mosquitto, write_intervals(tmp_path / "night.txt", np.diff(beats_ms, prepend=0)))
    episodes = [alert for alert in received.json("alert") if alert["kind"] == "apnea" and alert["cleared_s"]]
    assert sum(alert["cleared_s"] - alert["start_s"] for alert in episodes) >= least_hours * 3600
    assert len(episodes) <= most_alerts
