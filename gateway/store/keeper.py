"""Decides when to commit, off the event loop, and says when storage is failing."""

import asyncio
import contextlib
import logging
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TypeVar

from sqlite_utils import Database

from gateway.alerts.alert import Alert
from gateway.delivery.message import Message
from gateway.errors import GatewayError
from gateway.pipeline.pipeline import Pipeline
from gateway.plan import Plan
from gateway.session import Origin
from gateway.store.database import DamagedDatabaseError, DiskError, open_for_reading
from gateway.store.memory import Memory, recall
from gateway.store.recorder import Entry, Recorder
from gateway.store.retention import apply_retention
from gateway.store.writer import Writer
from gateway.wall_clock import WallClock

SIGNAL_EVERY_S = 5.0  # the most signal that a power cut costs; committing more often wears an SD card
RESULTS_EVERY_S = 60.0  # of the recording
RETENTION_EVERY_S = 600.0
STALL_S = 5.0  # the longest that an alert waits for the disk before it is sent anyway
DAMAGE_SHOWN_S = 120.0
BATCH_ENTRIES, MOST_ENTRIES = 3000, 100_000

T = TypeVar("T")

log = logging.getLogger(__name__)


class Keeper:
    """Never holds up a live pipeline, and hands messages on once they are committed or cannot be."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._writer = plan, Writer(plan.database)
        self._recorder = Recorder(plan.session, plan.settings.storage.max_error_uv)
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="store")
        self._is_live, self._wall_clock = plan.session.origin is Origin.LIVE, WallClock()
        self._entries: list[Entry] = []
        self._messages: list[Message] = []
        self._is_due, self._has_room = asyncio.Event(), asyncio.Event()
        self._writing: asyncio.Future[str | None] | None = None
        self._results_due_s = self._retention_due = self._damage_shown_until = -math.inf
        self._damaged: Path | None = None
        self._was_stopped_uncleanly = Path(f"{plan.database}-wal").exists()
        self.problem: str | None = None

    @property
    def has_unwritten(self) -> bool:
        return self._recorder.has_signal_waiting

    async def open(self) -> Memory:
        try:
            return await self.call(partial(recall, gateway_id=self._plan.session.gateway_id))
        except DiskError as error:
            self.problem = f"nothing can be stored: {error}"
            return Memory()

    def keep(self, entries: Sequence[Entry]) -> None:
        if len(self._entries) > MOST_ENTRIES:  # the disk has not answered for hours
            entries = [entry for entry in entries if isinstance(entry, Alert | Message)]
        self._entries += entries
        self._messages += (entry for entry in entries if isinstance(entry, Message))
        if len(self._entries) >= BATCH_ENTRIES or any(
            isinstance(entry, Alert | Message) for entry in entries
        ):
            self._is_due.set()

    async def wait_for_room(self) -> None:
        """A replay can outrun the disk, and loses nothing by waiting."""
        if len(self._entries) >= BATCH_ENTRIES and not self._is_live:
            self._has_room.clear()
            await self._has_room.wait()

    async def call(self, work: Callable[[Database], T]) -> T:
        return await self._in_thread(partial(self._writer.run, work))

    async def run(self, pipeline: Pipeline, release: Callable[[Message], None]) -> None:
        while True:
            self._is_due.clear()
            due = asyncio.get_running_loop().time() + SIGNAL_EVERY_S
            await self.commit(pipeline, release)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(due):
                    await self._is_due.wait()

    async def commit(
        self, pipeline: Pipeline, release: Callable[[Message], None], is_last: bool = False
    ) -> None:
        if is_last and self._writing:
            await asyncio.wait([self._writing], timeout=STALL_S)
        count, alerts = len(self._messages), None
        if self._writing is None or self._writing.done():
            entries, self._entries = [*self._entries, *filter(None, [pipeline.unfinished_block()])], []
            now = math.inf if is_last else asyncio.get_running_loop().time()
            alerts = self._in_thread(partial(self._write_alerts, entries, pipeline.now_s))
            self._writing = self._in_thread(partial(self._write_rest, entries, pipeline.now_s, now))
            self._has_room.set()
            await asyncio.wait([alerts], timeout=STALL_S)
        for message in self._messages[:count]:
            release(message)
        del self._messages[:count]
        if alerts is None or alerts.done():
            await asyncio.wait([self._writing], timeout=STALL_S)
        if alerts and alerts.done():
            alerts.result()
        if self._writing.done():
            self.problem = self._writing.result()
        elif alerts is None:  # only after a second wait: in the first, the whole process may have stood still
            self.problem = f"the disk of {self._plan.database} does not answer"

    async def check_integrity(self) -> None:
        """After a kill or a power cut. It may take minutes, so watching does not wait for it."""
        if self._was_stopped_uncleanly and not await asyncio.to_thread(_is_whole, self._plan.database):
            with contextlib.suppress(DiskError):
                await self._in_thread(self._writer.replace_damaged)

    async def close(self) -> None:
        await asyncio.wait([self._in_thread(self._writer.close)], timeout=6 * STALL_S)
        self._executor.shutdown(wait=False)

    def _in_thread(self, work: Callable[[], T]) -> asyncio.Future[T]:
        # A write that was asked for is done, even if the asker stops.
        return asyncio.shield(asyncio.wrap_future(self._executor.submit(work)))

    def _write_alerts(self, entries: list[Entry], now_s: float) -> None:
        """In the store's thread. Messages get a commit of their own, so as not to wait for the codec."""
        self._recorder.add_all_but_ecg(entries)
        if any(isinstance(entry, Message) for entry in entries):
            with contextlib.suppress(GatewayError):  # the rest tries again, and reports it
                self._writer.run(partial(self._recorder.commit, now_s=now_s, signal_only=True))

    def _write_rest(self, entries: list[Entry], now_s: float, now: float) -> str | None:
        """In the store's thread. Returns what is wrong, if anything."""
        self._recorder.add_ecg(entries)
        if self._is_live and (step_s := self._wall_clock.take_step_s()):
            log.info("The clock was moved by %+.1f s; this session's start moves with it", step_s)
            self._recorder.move_start(step_s)
        is_whole = now_s >= self._results_due_s or now == math.inf
        try:
            if is_whole or self._recorder.has_signal_waiting:
                self._writer.run(partial(self._recorder.commit, now_s=now_s, signal_only=not is_whole))
            if is_whole:
                self._results_due_s = now_s + RESULTS_EVERY_S
            if self._is_live and self._retention_due <= now < math.inf:
                settings = self._plan.settings
                retain = partial(
                    apply_retention,
                    settings=settings.storage,
                    now=datetime.now(UTC),
                    syncs=self._plan.server is not None,
                )
                self._retention_due = now if self._writer.run(retain) else now + RETENTION_EVERY_S
        except GatewayError as error:
            return f"nothing can be stored: {error}"
        if self._writer.set_aside_as != self._damaged:
            self._damaged, self._damage_shown_until = self._writer.set_aside_as, now + DAMAGE_SHOWN_S
        if now < self._damage_shown_until:
            return (
                f"the database was damaged; it is kept as {self._damaged}, and a new one has taken its place"
            )
        return self._writer.lack_of_room()


def _is_whole(path: Path) -> bool:
    try:
        with open_for_reading(path) as db:
            return bool(db.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok")
    except GatewayError as error:
        return not isinstance(error, DamagedDatabaseError)
