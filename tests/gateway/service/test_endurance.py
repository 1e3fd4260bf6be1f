"""Kills, restarts and cut connections. `--full` runs them at length."""

import json
import random
import signal
import subprocess
import time

import numpy as np
import pytest

from gateway.store.database import open_for_reading
from tests.support.cuttable_link import cuttable_link
from tests.support.programs import heartgate, replaying, wait_until
from tests.support.signals import sinus_rr, write_intervals


def stored_alerts(database):
    with open_for_reading(database) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return {alert_id for (alert_id,) in db.execute("SELECT id FROM alerts")}


def test_every_alert_is_stored_before_it_is_sent_and_arrives_whatever_is_killed(
    mosquitto, push_service, tmp_path, full
):
    rng, database = random.Random(1), tmp_path / "night.db"
    dropouts = write_intervals(tmp_path / "dropouts.txt", np.tile(np.r_[25e3, sinus_rr(12)], 2000))
    mosquitto.stop()
    mosquitto.start(more=(lasting := ["persistence true", f"persistence_location {tmp_path}/"]))
    received = mosquitto.subscribe(lasting=True)
    with cuttable_link(mosquitto.port) as (port, cut):
        options = ("--db", database, "--mqtt", f"mqtt://127.0.0.1:{port}", "--push", push_service.url())
        for kill in range(50 if full else 3):
            before = len(received.on("alert"))
            with replaying(dropouts, "--speed", 600, *options, stderr=subprocess.DEVNULL):
                wait_until(lambda before=before: len(received.on("alert")) > before + 4)
                if kill % 3 == 0:
                    cut()
                elif kill % 3 == 1:
                    mosquitto.stop(gently=True)
                    mosquitto.start(more=lasting)
                time.sleep(rng.uniform(0.2, 2.5))
            assert {alert["id"] for alert in received.json("alert")} <= stored_alerts(database)
        heartgate(
            "run", "--replay", write_intervals(tmp_path / "quiet.txt", sinus_rr(30)), "--speed", 0, *options
        )

    stored = stored_alerts(database)
    assert len(stored) >= (1000 if full else 10)
    wanted = {(alert_id, state) for alert_id in stored for state in ("raised", "cleared")}
    wait_until(lambda: wanted <= {(each["id"], each["event_type"]) for each in received.json("alert")})
    changes = [
        json.dumps(each) for each in received.json("alert") if each["event_type"] in ("raised", "cleared")
    ]
    assert len(set(changes)) == len(wanted)  # a duplicate is the same in every key
    times = [json.loads(each)["time"] for each in dict.fromkeys(changes)]
    assert times == sorted(times)
    rung = {each["title"] for each in received.json("alert") if each["ring"]}
    assert {each["title"] for each in push_service.messages if each["priority"] == "max"} == rung != set()
    print(f"{len(stored)} alerts; {len(changes) - len(wanted)} duplicate messages")


def test_a_frozen_gateway_shows_offline_within_a_minute(mosquitto, tmp_path, full):
    if not full:
        pytest.skip("it waits for the broker's keep-alive; give --full")
    received = mosquitto.subscribe()
    with replaying(write_intervals(tmp_path / "rr.txt", sinus_rr(999)), "--mqtt", mosquitto.url) as gateway:
        wait_until(received.statuses)
        gateway.send_signal(signal.SIGSTOP)
        frozen = time.monotonic()
        wait_until(lambda: "offline" in received.statuses())  # it gives up after a minute
        print(f"offline after {time.monotonic() - frozen:.0f} s")
