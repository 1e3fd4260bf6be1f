"""Decides when to commit, off the event loop, and says when storage is failing."""

import asyncio
import contextlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

from sqlite_utils import Database

from gateway.alerts.alert import Alert
from gateway.alerts.machine.state import AlarmState
from gateway.alerts.machine.transitions import Transition
from gateway.errors import GatewayError
from gateway.session import Origin, Session
from gateway.settings.sections import StorageSettings
from gateway.store.commits import Committer
from gateway.store.connection import WriteConnection
from gateway.store.database import DamagedDatabaseError, DiskError, open_for_reading
from gateway.store.messages import Message
from gateway.store.recorder import Entry
from gateway.store.saved_state import SavedState, load_saved_state
from gateway.store.unclosed_gaps import close_gaps
from models.codec.block import EcgBlock

SIGNAL_EVERY_S = 5.0  # the most signal that a power cut costs; committing more often wears an SD card
STALL_S = 5.0  # the longest that a message waits for the disk before it is sent anyway
BATCH_ENTRIES, MOST_ENTRIES = 3000, 100_000

T = TypeVar("T")


class Progress(Protocol):
    """How far the signal and the alarms have come at the moment of a commit."""

    now_s: float
    alarms: AlarmState

    def unfinished_block(self) -> EcgBlock | None: ...


class StoreWriter:
    """Never holds up a live pipeline, and hands each message to `send` once it is stored or cannot be."""

    def __init__(
        self,
        database: Path,
        session: Session,
        settings: StorageSettings,
        syncs: bool,
        send: Callable[[Message], None],
    ) -> None:
        self._database, self._session, self._send = database, session, send
        self._connection = WriteConnection(database)
        self._committer = Committer(self._connection, session, settings, syncs)
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="store")
        self._entries: list[Entry] = []
        self._unsent: dict[Message, asyncio.TimerHandle] = {}
        self._is_due, self._has_room = asyncio.Event(), asyncio.Event()
        self._is_stalled = False
        self._was_stopped_uncleanly = Path(f"{database}-wal").exists()
        self.problem: str | None = None

    @property
    def has_unwritten(self) -> bool:
        return self._committer.has_unwritten

    async def open(self, escalate_after_s: float) -> SavedState:
        try:
            with contextlib.suppress(DiskError):  # on a full disk, what rings must still be read
                await self.call(partial(close_gaps, gateway_id=self._session.gateway_id))
            return await self.call(
                lambda db: load_saved_state(db, self._session.gateway_id, escalate_after_s)
            )
        except DiskError as error:
            self.problem = f"nothing can be stored: {error}"
            return SavedState()

    def add(self, entries: Sequence[Entry]) -> None:
        urgent = [entry for entry in entries if isinstance(entry, Alert | Message | Transition)]
        is_full = len(self._entries) > MOST_ENTRIES  # the disk has not answered for hours
        self._entries += urgent if is_full else entries
        for entry in urgent:
            if isinstance(entry, Message):
                wait_s = 0 if self._is_stalled else STALL_S
                self._unsent[entry] = asyncio.get_running_loop().call_later(wait_s, self._send_up_to, entry)
        if urgent or len(self._entries) >= BATCH_ENTRIES:
            self._is_due.set()

    async def wait_for_room(self) -> None:
        """A replay can outrun the disk, and loses nothing by waiting."""
        if len(self._entries) >= BATCH_ENTRIES and self._session.origin is not Origin.LIVE:
            self._has_room.clear()
            await self._has_room.wait()

    async def until_sent(self) -> None:
        """Until every message has been handed on, which takes `STALL_S` at most."""
        while self._unsent:  # noqa: ASYNC110 (it happens once, at the end)
            await asyncio.sleep(0.02)

    async def call(self, work: Callable[[Database], T]) -> T:
        return await self._in_thread(partial(self._connection.run, work))

    async def run(self, progress: Progress) -> None:
        while True:
            self._is_due.clear()
            due = asyncio.get_running_loop().time() + SIGNAL_EVERY_S
            await self._commit(progress, is_last=False)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout_at(due):
                    await self._is_due.wait()

    async def flush(self, progress: Progress) -> None:
        """Commits everything, once `run` has ended. It gives up on a disk that does not answer."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(3 * STALL_S):
                await self._commit(progress, is_last=True)

    async def check_integrity(self) -> None:
        """After a kill or a power cut. It may take minutes, so watching does not wait for it."""
        if self._was_stopped_uncleanly and not await asyncio.to_thread(_is_whole, self._database):
            with contextlib.suppress(DiskError):
                await self._in_thread(self._connection.replace_damaged)

    async def close(self) -> None:
        await asyncio.wait([self._in_thread(self._connection.close)], timeout=6 * STALL_S)
        self._executor.shutdown(wait=False)

    async def _commit(self, progress: Progress, is_last: bool) -> None:
        entries: list[Entry] = [*self._entries, *filter(None, [progress.unfinished_block()]), progress.alarms]
        self._entries = []
        self._has_room.set()
        newest = next(reversed(self._unsent), None)
        # Both are asked for now, so that a cancellation between them loses nothing.
        messages = self._in_thread(partial(self._committer.write_messages, entries, progress.now_s))
        rest = self._in_thread(partial(self._committer.write_rest, entries, progress.now_s, is_last))
        await self._written(messages)
        self._send_up_to(newest)
        self.problem, self._is_stalled = await self._written(rest), False

    async def _written(self, writing: asyncio.Future[T]) -> T:
        for _ in range(2):  # during the first wait, the whole process may have stood still
            await asyncio.wait([writing], timeout=STALL_S)
        if not writing.done():
            self.problem, self._is_stalled = f"the disk of {self._database} does not answer", True
        return await writing

    def _send_up_to(self, last: Message | None) -> None:
        while last in self._unsent:
            self._unsent.pop(oldest := next(iter(self._unsent))).cancel()
            self._send(oldest)

    def _in_thread(self, work: Callable[[], T]) -> asyncio.Future[T]:
        # A write that was asked for is done, even if the asker stops.
        return asyncio.shield(asyncio.wrap_future(self._executor.submit(work)))


def _is_whole(path: Path) -> bool:
    try:
        with open_for_reading(path) as db:
            return bool(db.execute("PRAGMA quick_check(1)").fetchone()[0] == "ok")
    except GatewayError as error:
        return not isinstance(error, DamagedDatabaseError)
