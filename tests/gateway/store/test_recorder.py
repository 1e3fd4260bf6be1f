import json
import sqlite3
from dataclasses import replace

import pytest

from gateway.alerts.alert import Alert, Level, State
from gateway.session import Origin, Session
from gateway.store import outbox
from gateway.store.database import open_for_writing
from gateway.store.recorder import Recorder


@pytest.fixture
def db(tmp_path):
    with open_for_writing(tmp_path / "night.db") as db:
        yield db


def recorder(db, gateway_id="bedside"):
    return Recorder(db, Session(gateway_id, Origin.LIVE, "strap", None), 25, ["mqtt"])


def alert(name, level=Level.ALARM):
    return Alert(name, "kind", level, State.RAISED, 1.0, 2.0, "text", {})


def drain(queue):
    payloads = []
    while oldest := queue.oldest():
        queue.remove(oldest[0])
        payloads.append(json.loads(oldest[1]))
    return payloads


def test_an_alert_is_stored_and_queued_together_or_not_at_all(db):
    writer = recorder(db)
    with pytest.raises(sqlite3.IntegrityError):
        writer.write([alert("a"), replace(alert("b"), kind=None)], 2)
    assert (db.table("alerts").count, writer.outboxes["mqtt"].count()) == (0, 0)


def test_a_restart_sends_what_was_left_and_closes_what_was_open(db):
    recorder(db).write([alert("a")], 9)
    sent = drain(recorder(db).outboxes["mqtt"])
    assert [(m["id"], m["state"], m["cleared_by"]) for m in sent] == [
        ("a", "raised", None),
        ("a", "cleared", "stop"),
    ]
    assert drain(recorder(db).outboxes["mqtt"]) == []


def test_a_replay_leaves_the_live_gateways_alerts_alone(db):
    recorder(db).write([alert("a")], 9)
    assert drain(recorder(db, "bedside-replay").outboxes["mqtt"]) == []
    assert db.table("alerts").get("a")["state"] == "raised"


def test_a_full_outbox_gives_up_notices_before_alarms(db, monkeypatch):
    monkeypatch.setattr(outbox, "MOST_MESSAGES", 3)
    writer = recorder(db)
    writer.write([alert("a"), alert("b", Level.NOTICE), alert("c", Level.NOTICE), alert("d")], 2)
    assert [message["id"] for message in drain(writer.outboxes["mqtt"])] == ["a", "c", "d"]
    assert db.table("alerts").count == 4
