import asyncio

import numpy as np
import pytest

from gateway import service
from gateway.delivery.broker_address import BrokerAddress
from gateway.errors import GatewayError
from gateway.service import Plan, serve
from gateway.session import Origin, Session
from gateway.settings import Settings
from gateway.store.database import open_for_reading
from sensors.pacing import paced
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.support.mosquitto import free_port
from tests.support.signals import sinus_rr, strap_beats


def plan(database, broker=None):
    return Plan(Session("test", Origin.REPLAY, "made up", None), Settings(), database, broker)


async def test_undelivered_alerts_are_an_error_that_counts_them(tmp_path, monkeypatch):
    monkeypatch.setattr(service, "DELIVERY_PATIENCE_S", 0.5)
    source = paced(strap_beats(np.r_[60e3, sinus_rr(30)]), 0)
    with pytest.raises(GatewayError, match=r"2 alert messages did not reach the broker at 127\.0\.0\.1"):
        await serve(
            plan(tmp_path / "night.db", BrokerAddress("127.0.0.1", free_port())), source, asyncio.Event()
        )


async def test_a_source_that_fails_loses_nothing_that_it_gave(tmp_path):
    def failing():
        yield from strap_beats(sinus_rr(30))
        raise OSError("the disk went away")

    with pytest.raises(OSError, match="went away"):
        await serve(plan(tmp_path / "night.db"), paced(failing(), 0), asyncio.Event())
    with open_for_reading(tmp_path / "night.db") as db:
        assert db.table("beats").count == 31


async def test_how_often_it_commits_changes_nothing_stored(tmp_path, monkeypatch):
    stored = []
    for every_s in (0, 3600):
        monkeypatch.setattr(service, "COMMIT_EVERY_S", every_s)
        source = paced(SimulatedStrap(Script([(Activity.ECTOPIC, 70)])), 0)
        await serve(plan(tmp_path / f"{every_s}.db"), source, asyncio.Event())
        with open_for_reading(tmp_path / f"{every_s}.db") as db:
            stored.append([list(db.table(name).rows) for name in ("ecg_blocks", "beats", "nn", "minutes")])
    assert all(stored[0])
    assert stored[0] == stored[1]
