"""The real service in the test's own loop, on readings that the test hands it."""

import asyncio
import contextlib
import json
import sqlite3
import time
from datetime import UTC, datetime

from gateway.delivery.control_socket import ask_gateway
from gateway.service.clock import TimeSource
from gateway.service.config import RunConfig
from gateway.service.lifecycle import serve
from gateway.session import Origin, Session
from gateway.settings.sections import Settings
from sensors.readings import StrapBeat, Tick
from tests.support.programs import PATIENCE_S, eventually


class OwnedClock:
    """It moves only when the test moves it."""

    def __init__(self):
        self.utc_s, self.asleep_s = time.time() // 1, 0.0  # whole, so that seconds add up exactly
        self.source = TimeSource(lambda: self.utc_s, lambda: self.utc_s, lambda: self.asleep_s)


def stored_samples(database):
    with contextlib.closing(sqlite3.connect(database)) as db:
        return db.execute("SELECT coalesce(sum(samples), 0) FROM ecg_blocks").fetchone()[0]


class Bedside:
    def __init__(self, database, clock):
        self.database, self.now_s, self._clock = database, 0.0, clock
        self._readings = asyncio.Queue()

    async def readings(self):
        while True:
            yield await self._readings.get()
            self._readings.task_done()
            await asyncio.sleep(0)

    async def give(self, readings):
        for reading in readings:
            self._readings.put_nowait(reading)
            self.now_s = max(self.now_s, reading.time_s)
        await self._readings.join()

    async def beat(self, rate_bpm, seconds):
        count = round(seconds * rate_bpm / 60)
        await self.give(
            [StrapBeat(self.now_s + n * 60 / rate_bpm, 60_000 / rate_bpm) for n in range(1, count + 1)]
        )

    async def beat_until(self, rate_bpm, condition):
        """For what needs time on the signal after something that happens by the clock."""
        async with asyncio.timeout(PATIENCE_S):
            while not (result := condition()):
                await self.beat(rate_bpm, 5)
                await asyncio.sleep(0.05)
        return result

    async def fall_silent(self, seconds):
        await self.give([Tick(self.now_s + n) for n in range(1, seconds + 1)])

    async def wait(self, seconds):
        """On an `OwnedClock`, with the signal standing still."""
        for _ in range(seconds):
            self._clock.utc_s += 1
            await self.give([Tick(self.now_s)])

    async def command(self, command, **more):
        payload = json.dumps({"command": command, **more}).encode()
        return await asyncio.to_thread(ask_gateway, self.database, payload)


@contextlib.asynccontextmanager
async def bedside(database, broker=None, config=None, started=None, clock=None, **settings):
    settings, stop, running = Settings.model_validate(settings), asyncio.Event(), Bedside(database, clock)
    if clock:
        config, started = {"time": clock.source} | (config or {}), datetime.fromtimestamp(clock.utc_s, UTC)
    session = Session("test", Origin.LIVE, "strap", started or datetime.now(UTC))
    whole_config = RunConfig(session, settings, database, broker, settings.push, **config or {})
    service = asyncio.create_task(serve(whole_config, running.readings(), stop))
    try:
        await eventually(lambda: service.done() or database.with_name(f"{database.name}.sock").exists())
        if service.done():
            service.result()
        yield running
    finally:
        stop.set()
        await service
