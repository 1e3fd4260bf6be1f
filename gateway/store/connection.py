"""The one connection that writes. It outlasts a full disk, and a file that is damaged or taken away."""

import logging
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TypeVar

from sqlite_utils import Database

from gateway.errors import GatewayError
from gateway.store.database import (
    COMPANIONS,
    DamagedDatabaseError,
    DiskError,
    describe_failure,
    open_for_writing,
    set_aside,
)

LEAST_FREE_MB = 100
DATABASE_SUFFIXES = (".db", ".sqlite", ".sqlite3")

T = TypeVar("T")

log = logging.getLogger(__name__)


class WriteConnection:
    """To be used from one thread alone."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._resources = ExitStack()
        self._db: Database | None = None
        self._was_opened = False
        self._files: list[tuple[int, int] | None] = []  # that the connection writes to
        self._replacement: str | None = None

    def run(self, work: Callable[[Database], T]) -> T:
        """If the file proves damaged, it is set aside and the work is done on a new one."""
        try:
            return self._attempt(work)
        except DamagedDatabaseError:
            if not self._was_opened and self._path.suffix not in DATABASE_SUFFIXES:
                raise  # more likely a mistyped name than a database
            self.replace_damaged()
            return self._attempt(work)

    def replace_damaged(self) -> None:
        try:
            # Before closing, which would write the log into the damaged file.
            aside = set_aside(self._path)
        except OSError as error:
            raise DiskError(f"{self._path} is damaged, and cannot be set aside ({error.strerror})") from error
        self.close()
        log.error("The database is damaged. It is kept as %s, and a new one takes its place", aside)
        self._replacement = (
            f"the database was damaged; it is kept as {aside}, and a new one has taken its place"
        )

    def take_replacement(self) -> str | None:
        """Why the file is a new one, if it has become so since this last said."""
        replacement, self._replacement = self._replacement, None
        return replacement

    def lack_of_room(self) -> str | None:
        with suppress(OSError):
            if (free_mb := shutil.disk_usage(self._path.parent).free // 10**6) < LEAST_FREE_MB:
                return f"only {free_mb} MB are left on the disk of {self._path}; make room"
        return None

    def close(self) -> None:
        self._db = None
        with suppress(GatewayError):
            self._resources.close()

    def _attempt(self, work: Callable[[Database], T]) -> T:
        if self._db and (files := self._present_files()) != self._files:
            self._let_go(self._db, is_gone=files[0] != self._files[0])
        if self._db is None:
            self._db = self._resources.enter_context(open_for_writing(self._path))
            self._was_opened, self._files = True, self._present_files()
        try:
            return work(self._db)
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_READONLY:
                self.close()  # a connection stays so, though the file is mended
            raise describe_failure(self._path, error) from error

    def _let_go(self, db: Database, is_gone: bool) -> None:
        """What its log holds goes into the file first, wherever that is now."""
        with suppress(sqlite3.Error):
            db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self.close()
        if is_gone:
            log.error(
                "The database %s was removed or moved; records go to a new one of that name", self._path
            )
            self._replacement = (
                f"the database {self._path} was removed or moved, and a new one has taken its place"
            )

    def _present_files(self) -> list[tuple[int, int] | None]:
        return [_identity(Path(f"{self._path.resolve()}{suffix}")) for suffix in ("", *COMPANIONS)]


def _identity(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        return (found := path.stat()).st_dev, found.st_ino
    return None
