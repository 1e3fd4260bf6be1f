"""The whole service through link drops, outages, clock steps and restarts, with emergencies among them.

Seven days with `--full`, and two more of routes and disks that misbehave.
"""

import asyncio
import gc
import json
import os
import random
import time
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from gateway.delivery import mqtt_client
from gateway.delivery.broker_address import BrokerAddress
from gateway.service.clock import TimeSource
from gateway.service.config import RunConfig
from gateway.service.lifecycle import serve
from gateway.session import Origin, Session
from gateway.settings.sections import Settings
from gateway.store.database import open_for_reading
from gateway.store.recorder import Recorder
from gateway.sync.uploader import sync_now
from sensors.readings import AccelerationChunk, EcgChunk, Tick
from sensors.relay.recorder_app import AppDecoder
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.gateway.server.test_sync import content, exported
from tests.gateway.store.test_unwritable import locked
from tests.support.cuttable_link import cuttable_link, is_mqtt_connect
from tests.support.emergencies import EMERGENCIES
from tests.support.programs import eventually, wait_until
from tests.support.recorder_apps import recorder_acceleration, recorder_ecg
from tests.support.server import Server

CYCLE_S, DROPOUT_S = 1200, 60


class Cycle:
    """Twenty minutes that end in a dropout, with an emergency somewhere before it."""

    def __init__(self, emergency, rng):
        spare_s = CYCLE_S - DROPOUT_S - emergency.length_s
        self.emergency, self.start_s = emergency, rng.randint(15, spare_s)
        before, after = rng.choices([Activity.QUIET, Activity.ECTOPIC, Activity.APNEA], k=2)
        scenes = [
            (before, self.start_s),
            (emergency.activity, emergency.length_s),
            (after, spare_s - self.start_s),
            (Activity.OUT_OF_RANGE, DROPOUT_S),
        ]
        self.readings = [
            each
            for each in SimulatedStrap(Script(scenes), rng.randrange(1000))
            if not isinstance(each, Tick) or each.time_s > CYCLE_S - DROPOUT_S - 1
        ]


def shifted(reading, by_s):
    if isinstance(reading, EcgChunk | AccelerationChunk):
        return replace(reading, times_s=reading.times_s + by_s)
    return replace(reading, time_s=reading.time_s + by_s)


def relayed(decoder, reading):
    """As a recorder app's messages. They arrive by the signal's clock, as no broker can be hurried."""
    if isinstance(reading, Tick):
        return [*decoder.wait(reading.time_s), reading]
    as_message = {EcgChunk: recorder_ecg, AccelerationChunk: recorder_acceleration}.get(type(reading))
    return decoder.decode(*as_message(reading), reading.time_s) if as_message else []


def held():
    """Resident MB, open files and tasks."""
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return (
        pages * os.sysconf("SC_PAGE_SIZE") / 1e6,
        len(list(Path("/proc/self/fd").iterdir())),
        len(asyncio.all_tasks()),
    )


def assert_every_second_is_signal_or_gap(db):
    for session in db.table("sessions").rows:
        query = "SELECT start_s, end_s FROM ecg_blocks WHERE session_id = ?1"
        query += " UNION ALL SELECT start_s, end_s FROM gaps"
        spans_s = db.execute(
            f"{query} WHERE session_id = ?1 AND missing = 'ecg' ORDER BY 1, 2", [session["id"]]
        ).fetchall()
        edges_s = [(0, 0), *spans_s, (session["duration_s"],) * 2]
        assert max(abs(after[0] - before[1]) for before, after in pairwise(edges_s)) < 0.1


def delay_s(rings, session, emergency, start_s):
    """Until the first ring of its own that reached the phone."""
    delays_s = [
        ring["raised_s"] - start_s
        for ring in rings
        if ring["id"].startswith(session.uid) and emergency.is_named_by(ring)
    ]
    return min((each for each in delays_s if each >= 0), default=np.inf)


@pytest.mark.long
def test_each_emergency_rings_every_second_is_accounted_for_and_nothing_grows(
    mosquitto, tmp_path, monkeypatch, full
):
    (runs, cycles), rng = (4, 126) if full else (2, 3), random.Random(1)
    stock = [Cycle(each, rng) for each in EMERGENCIES * (6 if full else 1)]
    database, server, real_time = tmp_path / "night.db", Server(str(tmp_path / "server.sqlite")), time.time
    mosquitto.stop()
    mosquitto.start(more=(lasting := ["persistence true", f"persistence_location {tmp_path}/"]))
    received, address = mosquitto.subscribe(lasting=True), server.add_gateway("anna")
    measured, played, hosts = [], [], []

    def stepped(step_s):
        return real_time() + step_s

    troubles = [
        lambda: (mosquitto.stop(gently=True), server.start()),
        lambda: monkeypatch.setattr(time, "time", partial(stepped, 3600 * len(measured))),
        lambda: (mosquitto.start(more=lasting), server.kill()),
    ]

    async def attend(host):
        hosts.append(host)

    async def source(session, decoder):
        due = dict(zip(sorted(rng.sample(range(cycles), len(troubles))), troubles, strict=True))
        for number in range(cycles):
            cycle = rng.choice(stock) if full else stock[len(played) % len(stock)]
            played.append((session, cycle.emergency, number * CYCLE_S + cycle.start_s))
            trouble_at = rng.randrange(len(cycle.readings))
            for index, reading in enumerate(shifted(each, number * CYCLE_S) for each in cycle.readings):
                if index == trouble_at and number in due:
                    await asyncio.to_thread(due[number])
                for each in relayed(decoder, reading) if decoder else [reading]:
                    yield each
                if index % 20 == 0:
                    await asyncio.sleep(0)
            await hosts[-1].answer(json.dumps({"command": "acknowledge"}).encode())
            measured.append(held())

    try:
        for run in range(runs):
            session = Session("anna", Origin.LIVE, "simulated", datetime.now(UTC))
            settings = Settings.model_validate({"sync": {"every_s": 2}})
            config = RunConfig(
                session, settings, database, BrokerAddress.parse(mosquitto.url), server=address
            )
            readings = source(session, AppDecoder(None) if run % 2 else None)
            asyncio.run(serve(config, readings, asyncio.Event(), attend))
            hosts.clear()
        server.start()
        sync_now(address, database, lambda _: None)
    finally:
        server.kill()

    stored = content(database)
    assert content(exported(server, tmp_path)) == stored
    with open_for_reading(database) as db:
        assert_every_second_is_signal_or_gap(db)
        kinds = dict(db.execute("SELECT kind, count(*) FROM alerts GROUP BY 1"))
        wanted = {*db.execute("SELECT id, 'raised' FROM alerts UNION SELECT id, state FROM alerts")}
    assert kinds["sensor_lost"] == runs * cycles
    assert "internal_error" not in kinds
    wait_until(lambda: wanted <= {(each["id"], each["event_type"]) for each in received.json("alert")})
    rings = [each for each in received.json("alert") if each["ring"]]
    assert [each for each in played if delay_s(rings, *each) > each[1].within_s] == []

    # Early in the first run, so that a leak shows even if each restart mends it.
    first, last = np.max(measured[: cycles // 4 + 1], axis=0), np.max(measured[-cycles:], axis=0)
    print(f"{len(played)} emergencies; {len(stored['alerts'])} alerts: {kinds}")
    print(f"Most MB, files and tasks: {first} at first, {last} at last")
    assert (last[1:] <= first[1:] + 6).all()  # a sync or a reconnection may be under way
    assert not full or last[0] < 1.15 * first[0]


class Troubles:
    """Each lasts through one cycle's emergency."""

    def __init__(self, database):
        self.database, self.is_half_open, self.asleep_s, self.stall_s = database, False, 0.0, 0.0
        self.all = [
            self.half_open_broker,
            self.full_disk,
            partial(locked, database),
            self.removal,
            self.stall,
            self.sleep,
        ]

    @contextmanager
    def half_open_broker(self):
        self.is_half_open = True
        yield
        self.is_half_open = False

    @contextmanager
    def full_disk(self):
        def commit(recorder, db, *given, write=Recorder.commit, **named):
            db.execute("PRAGMA max_page_count = 1")  # which stands for the pages that it has
            try:
                return write(recorder, db, *given, **named)
            finally:
                db.execute("PRAGMA max_page_count = 1000000000")

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Recorder, "commit", commit)
            yield

    def removal(self):
        self.database.unlink()
        return nullcontext()

    def stall(self):
        self.stall_s = 6
        return nullcontext()

    def sleep(self):
        self.asleep_s += 3 * 3600
        return nullcontext()


@pytest.mark.long
async def test_each_emergency_reaches_a_subscriber_whatever_the_route_and_the_disk_do(
    mosquitto, tmp_path, monkeypatch, full
):
    monkeypatch.setattr(mqtt_client, "CALL_S", 2)
    rng, received, troubles = random.Random(2), mosquitto.subscribe(), Troubles(tmp_path / "night.db")
    stock = [
        each for each in (Cycle(each, rng) for each in EMERGENCIES * (9 if full else 3)) if each.start_s > 200
    ]
    session, decoder, hosts = Session("anna", Origin.LIVE, "relay", datetime.now(UTC)), AppDecoder(None), []

    def rings():
        return [each for each in received.json("alert") if each["ring"]]

    async def attend(host):
        hosts.append(host)

    async def source():
        for number, trouble in enumerate(troubles.all * (24 if full else 1)):
            cycle, lasting = stock[number % len(stock)], ExitStack()
            while not troubles.database.exists() or not hosts:  # noqa: ASYNC110
                await asyncio.sleep(0.05)
            lasting.enter_context(trouble())
            start_s = number * CYCLE_S + troubles.asleep_s
            await asyncio.sleep(troubles.stall_s)
            troubles.stall_s = 0
            for index, reading in enumerate(cycle.readings):
                for each in relayed(decoder, shifted(reading, start_s)):
                    yield each
                if index % 20 == 0:
                    await asyncio.sleep(0)
            if trouble == troubles.half_open_broker:
                lasting.close()
            played = session, cycle.emergency, start_s + cycle.start_s
            await eventually(lambda played=played: delay_s(rings(), *played) <= played[1].within_s)
            lasting.close()
            await hosts[0].answer(json.dumps({"command": "acknowledge"}).encode())

    with cuttable_link(
        mosquitto.port, lambda data: not troubles.is_half_open or is_mqtt_connect(data)
    ) as link:
        config = RunConfig(
            session,
            Settings(),
            troubles.database,
            BrokerAddress.parse(f"mqtt://127.0.0.1:{link[0]}"),
            patience_s=4,
            keeps_true_time=True,
            time=TimeSource(asleep_s=lambda: troubles.asleep_s),
        )
        await serve(config, source(), asyncio.Event(), attend)
    told = received.json("alert")
    assert "internal_error" not in {each["kind"] for each in told}
    assert any(
        "removed or moved" in each["message"] or "nothing can be stored" in each["message"] for each in told
    )
    with open_for_reading(troubles.database) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert {"the gateway was asleep"} <= {cause for (cause,) in db.execute("SELECT cause FROM gaps")}
