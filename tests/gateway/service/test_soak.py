"""The whole service through link drops, outages, clock steps and restarts: seven days with `--full`."""

import asyncio
import gc
import os
import time
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from gateway.delivery.broker_address import BrokerAddress
from gateway.service.config import RunConfig
from gateway.service.lifecycle import serve
from gateway.session import Origin, Session
from gateway.settings.sections import Settings
from gateway.store.database import open_for_reading
from gateway.sync.uploader import sync_now
from sensors.readings import AccelerationChunk, EcgChunk, Tick
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.gateway.server.test_sync import content, exported
from tests.support.programs import wait_until
from tests.support.server import Server

CYCLE = Script(
    [
        (Activity.ECTOPIC, 200),
        (Activity.ASYSTOLE, 10),
        (Activity.QUIET, 240),
        (Activity.APNEA, 600),
        (Activity.QUIET, 90),
        (Activity.OUT_OF_RANGE, 60),
    ]
)


def shifted(reading, by_s):
    if isinstance(reading, EcgChunk | AccelerationChunk):
        return replace(reading, times_s=reading.times_s + by_s)
    return replace(reading, time_s=reading.time_s + by_s)


def held():
    """Resident MB, open files and tasks."""
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return (
        pages * os.sysconf("SC_PAGE_SIZE") / 1e6,
        len(list(Path("/proc/self/fd").iterdir())),
        len(asyncio.all_tasks()),
    )


def test_nothing_grows_every_second_is_accounted_for_and_every_alert_arrives(
    mosquitto, tmp_path, monkeypatch, full
):
    runs, cycles = (4, 126) if full else (2, 4)
    cycle = [each for each in SimulatedStrap(CYCLE) if not isinstance(each, Tick) or each.time_s > 1139]
    database, server, real_time = tmp_path / "night.db", Server(str(tmp_path / "server.sqlite")), time.time
    mosquitto.stop()
    mosquitto.start(more=(lasting := ["persistence true", f"persistence_location {tmp_path}/"]))
    received, address, measured = mosquitto.subscribe(lasting=True), server.add_gateway("anna"), []

    def stepped(step_s):
        return real_time() + step_s

    troubles = [
        lambda: (mosquitto.stop(gently=True), server.start()),
        lambda: monkeypatch.setattr(time, "time", partial(stepped, 3600 * len(measured))),
        lambda: (mosquitto.start(more=lasting), server.kill()),
    ]

    async def source():
        for number in range(cycles):
            if number % max(1, cycles // 4) == 0 and (turn := number // max(1, cycles // 4)) < len(troubles):
                await asyncio.to_thread(troubles[turn])
            for index, reading in enumerate(cycle):
                yield shifted(reading, number * CYCLE.duration_s)
                if index % 20 == 0:
                    await asyncio.sleep(0)
            measured.append(held())

    try:
        for _ in range(runs):
            session = Session("anna", Origin.LIVE, "simulated", datetime.now(UTC))
            settings = Settings.model_validate({"sync": {"every_s": 2}})
            config = RunConfig(
                session, settings, database, BrokerAddress.parse(mosquitto.url), server=address
            )
            asyncio.run(serve(config, source(), asyncio.Event()))
        server.start()
        sync_now(address, database, lambda _: None)
    finally:
        server.kill()

    stored = content(database)
    assert content(exported(server, tmp_path)) == stored
    with open_for_reading(database) as db:
        for session in db.table("sessions").rows:
            query = "SELECT start_s, end_s FROM ecg_blocks WHERE session_id = ?1"
            query += " UNION ALL SELECT start_s, end_s FROM gaps"
            spans_s = db.execute(
                f"{query} WHERE session_id = ?1 AND missing = 'ecg' ORDER BY 1, 2", [session["id"]]
            ).fetchall()
            edges_s = [(0, 0), *spans_s, (session["duration_s"],) * 2]
            assert max(abs(after[0] - before[1]) for before, after in pairwise(edges_s)) < 0.1
        kinds = dict(db.execute("SELECT kind, count(*) FROM alerts GROUP BY 1"))
    assert kinds["no_heartbeat"] == kinds["sensor_lost"] == runs * cycles
    assert "internal_error" not in kinds
    wanted = {(alert[0], state) for alert in stored["alerts"] for state in ("raised", "cleared")}
    wait_until(lambda: wanted <= {(each["id"], each["event_type"]) for each in received.json("alert")})

    # Early in the first run, so that a leak shows even if each restart mends it.
    first, last = np.max(measured[: cycles // 4 + 1], axis=0), np.max(measured[-cycles:], axis=0)
    print(f"{len(stored['alerts'])} alerts; most MB, files and tasks: {first} at first, {last} at last")
    assert (last[1:] <= first[1:] + 6).all()  # a sync or a reconnection may be under way
    assert not full or last[0] < 1.15 * first[0]
