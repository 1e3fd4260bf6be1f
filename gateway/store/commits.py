"""What the store's thread does for each commit."""

import contextlib
import logging
import math
import time
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from sqlite_utils import Database

from gateway.errors import GatewayError
from gateway.session import Origin, Session
from gateway.settings.sections import StorageSettings
from gateway.store.connection import WriteConnection
from gateway.store.messages import Message
from gateway.store.proven_time import proven_now
from gateway.store.recorder import Entry, Recorder
from gateway.store.retention import apply_retention
from gateway.store.wall_clock import WallClock

RESULTS_EVERY_S = 60.0  # of the recording
RETENTION_EVERY_S = 600.0
DAMAGE_SHOWN_S = 120.0

log = logging.getLogger(__name__)


class Committer:
    """Call `write_messages` and then `write_rest` with the same entries, from one thread alone."""

    def __init__(
        self, connection: WriteConnection, session: Session, settings: StorageSettings, syncs: bool
    ) -> None:
        self._connection, self._settings, self._syncs = connection, settings, syncs
        self._recorder = Recorder(session, settings.max_error_uv)
        self._is_live, self._wall_clock = session.origin is Origin.LIVE, WallClock()
        self._results_due_s = self._retention_due = self._damage_shown_until = -math.inf
        self._damaged: Path | None = None

    @property
    def has_unwritten(self) -> bool:
        return self._recorder.has_signal_waiting

    def write_messages(self, entries: list[Entry], now_s: float) -> None:
        """Messages get a commit of their own, so as not to wait for the codec."""
        self._recorder.add_all_but_ecg(entries)
        if any(isinstance(entry, Message) for entry in entries):
            with contextlib.suppress(GatewayError):  # the rest tries again, and reports it
                self._commit(now_s, signal_only=True)

    def write_rest(self, entries: list[Entry], now_s: float, is_last: bool) -> str | None:
        """Returns what is wrong, if anything."""
        self._recorder.add_ecg(entries)
        if self._is_live and (step_s := self._wall_clock.take_step_s()):
            log.info("The clock was moved by %+.1f s; this session's start moves with it", step_s)
            self._recorder.move_start(step_s)
        try:
            if is_last or now_s >= self._results_due_s:
                self._commit(now_s, signal_only=False)
                self._results_due_s = now_s + RESULTS_EVERY_S
            elif self.has_unwritten:
                self._commit(now_s, signal_only=True)
            if self._is_live and not is_last:
                self._apply_retention_if_due()
        except GatewayError as error:
            return f"nothing can be stored: {error}"
        return self._recent_damage() or self._connection.lack_of_room()

    def _commit(self, now_s: float, signal_only: bool) -> None:
        self._connection.run(partial(self._recorder.commit, now_s=now_s, signal_only=signal_only))

    def _apply_retention_if_due(self) -> None:
        # After a pass that removed something, there may be more to remove.
        if time.monotonic() >= self._retention_due and not self._connection.run(self._apply_retention):
            self._retention_due = time.monotonic() + RETENTION_EVERY_S

    def _apply_retention(self, db: Database) -> int:
        now = self._wall_clock.now()
        proven = proven_now(db, now, self._wall_clock.steady_s)
        return apply_retention(db, self._settings, now, self._syncs, proven or datetime.fromtimestamp(0, UTC))

    def _recent_damage(self) -> str | None:
        if self._connection.set_aside_as != self._damaged:
            self._damaged = self._connection.set_aside_as
            self._damage_shown_until = time.monotonic() + DAMAGE_SHOWN_S
        if time.monotonic() >= self._damage_shown_until:
            return None
        return f"the database was damaged; it is kept as {self._damaged}, and a new one has taken its place"
