import asyncio
import time
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from benchmarks.programs import free_port
from gateway.delivery.broker_address import BrokerAddress
from gateway.errors import GatewayError
from gateway.service import lifecycle
from gateway.service.config import RunConfig
from gateway.service.lifecycle import serve
from gateway.session import Origin, Session
from gateway.settings.sections import Settings
from gateway.store import writer
from gateway.store.database import open_for_reading
from sensors.pacing import paced
from sensors.readings import StrapState, Tick
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.support.signals import sinus_rr, strap_beats


def config(database, broker=None):
    return RunConfig(Session("test", Origin.REPLAY, "made up", None), Settings(), database, broker)


async def test_undelivered_alerts_are_an_error_that_counts_them(tmp_path, monkeypatch):
    monkeypatch.setattr(lifecycle, "DELIVERY_PATIENCE_S", 0.5)
    source = paced(strap_beats(np.r_[60e3, sinus_rr(30)]), 0)
    with pytest.raises(GatewayError, match=r"2 alert messages did not reach the broker at 127\.0\.0\.1"):
        await serve(
            config(tmp_path / "night.db", BrokerAddress("127.0.0.1", free_port())), source, asyncio.Event()
        )


async def test_a_source_that_fails_loses_nothing_that_it_gave(tmp_path):
    def failing():
        yield from strap_beats(sinus_rr(30))
        raise OSError("the disk went away")

    with pytest.raises(OSError, match="went away"):
        await serve(config(tmp_path / "night.db"), paced(failing(), 0), asyncio.Event())
    with open_for_reading(tmp_path / "night.db") as db:
        assert db.table("beats").count == 31


async def test_how_often_it_commits_changes_nothing_stored(tmp_path, monkeypatch):
    stored = []
    for every_s in (0.001, 3600):
        monkeypatch.setattr(writer, "SIGNAL_EVERY_S", every_s)
        source = paced(SimulatedStrap(Script([(Activity.ECTOPIC, 70)])), 0)
        await serve(config(tmp_path / f"{every_s}.db"), source, asyncio.Event())
        with open_for_reading(tmp_path / f"{every_s}.db") as db:
            stored.append([list(db.table(name).rows) for name in ("ecg_blocks", "beats", "nn", "minutes")])
    assert all(stored[0])
    assert stored[0] == stored[1]


async def test_a_strap_that_is_taken_off_is_released(tmp_path):
    releases = []
    source = paced([StrapState(0, True, contact=False), Tick(200)], 0)
    await serve(
        replace(config(tmp_path / "night.db"), release_strap=lambda: releases.append(1)),
        source,
        asyncio.Event(),
    )
    assert releases == [1]


async def test_when_the_host_finds_ntp_only_the_sessions_start_moves(tmp_path, monkeypatch):
    real_time, beats = time.time, strap_beats(sinus_rr(60))

    def stepping():
        yield from beats[:30]
        monkeypatch.setattr(time, "time", lambda: real_time() + 7200)
        yield from beats[30:]

    session = Session("test", Origin.LIVE, "strap", datetime(2026, 3, 1, 20, tzinfo=UTC))
    await serve(
        replace(config(tmp_path / "night.db"), session=session), paced(stepping(), 0), asyncio.Event()
    )
    with open_for_reading(tmp_path / "night.db") as db:
        started = datetime.fromisoformat(db.table("sessions").get(1)["started_utc"])
        assert (started - session.started).total_seconds() == pytest.approx(7200, abs=0.4)
        assert [row["time_s"] for row in db.table("beats").rows] == pytest.approx(
            [beat.time_s for beat in beats]
        )
        assert db.table("gaps").count == 0
