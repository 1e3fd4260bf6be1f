"""The part of a database that is wanted, on one clock."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from sqlite_utils import Database

from gateway.errors import GatewayError
from gateway.store.rows import Row
from gateway.store.segments import TIME_COLUMNS
from models.codec.block import DamagedBlockError, EcgBlock, decode_block

SESSIONS_APART_S = 10.0  # where their clocks do not say: long enough to read as a gap

log = logging.getLogger(__name__)

Bound = float | datetime | None  # seconds on the export's own clock, or a date and time


@dataclass(frozen=True)
class Part:
    """A session's place on the export's clock, and how much of it is wanted, on its own clock."""

    session_id: int
    offset_s: float
    from_s: float
    to_s: float
    started: datetime | None


class Selection:
    def __init__(
        self, db: Database, table: str, start: Bound, end: Bound, on_progress: Callable[[float], None]
    ) -> None:
        """The clock starts at the first row of `table`."""
        self._db, self._on_progress = db, on_progress
        self._parts = list(_parts(db, table, start, end))

    def date_at(self, time_s: float) -> datetime | None:
        part = [self._parts[0], *(part for part in self._parts if part.offset_s <= time_s)][-1]
        return part.started and part.started + timedelta(seconds=time_s - part.offset_s)

    def rows(self, table: str) -> Iterator[tuple[float, Row]]:
        """Each row, and what to add to its times."""
        column = TIME_COLUMNS[table]
        query = (
            f"SELECT * FROM {table} WHERE session_id = ? AND {column} >= ? AND {column} < ? ORDER BY {column}"
        )
        for part in self._parts:
            yield from (
                (part.offset_s, row)
                for row in self._db.query(query, [part.session_id, part.from_s, part.to_s])
            )

    def blocks(self) -> Iterator[EcgBlock]:
        wanted = "FROM ecg_blocks WHERE session_id = ? AND end_s >= ? AND start_s < ?"
        bounds = [(part.session_id, part.from_s, part.to_s) for part in self._parts]
        done, total = (
            0,
            sum(self._db.execute(f"SELECT count(*) {wanted}", each).fetchone()[0] for each in bounds),
        )
        for part, each in zip(self._parts, bounds, strict=True):
            for start_s, end_s, data in self._db.execute(
                f"SELECT start_s, end_s, data {wanted} ORDER BY start_s", each
            ):
                self._on_progress((done := done + 1) / total)
                try:
                    block = decode_block(data)
                except DamagedBlockError as error:
                    span = (start_s + part.offset_s, end_s + part.offset_s)
                    log.warning("The ECG from %.1f to %.1f s is left out, as %s", *span, error)
                    continue
                kept = slice(*block.times_s.searchsorted([part.from_s, part.to_s]))
                if len(times_s := block.times_s[kept] + part.offset_s):
                    yield replace(
                        block,
                        start_s=float(times_s[0]),
                        end_s=float(times_s[-1]),
                        samples_uv=block.samples_uv[kept],
                    )


def _parts(db: Database, table: str, start: Bound, end: Bound) -> Iterator[Part]:
    """Sessions in the order recorded, with the first stored sample or beat at 0."""
    first_column = TIME_COLUMNS[table]
    query = (
        f"SELECT *, (SELECT min({first_column}) FROM {table} WHERE session_id = id) AS first_s FROM sessions"
    )
    offset_s, previous, previous_started = 0.0, None, None
    for session in db.query(f"{query} WHERE first_s IS NOT NULL ORDER BY id"):
        started = session["started_utc"] and datetime.fromisoformat(session["started_utc"])
        if previous is None:
            offset_s = -session["first_s"]
        else:
            apart_s = (started - previous_started).total_seconds() if started and previous_started else 0.0
            offset_s += (
                apart_s if apart_s > previous["duration_s"] else previous["duration_s"] + SESSIONS_APART_S
            )
        from_s = -math.inf if start is None else _on_session_clock(start, offset_s, started)
        to_s = math.inf if end is None else _on_session_clock(end, offset_s, started)
        yield Part(session["id"], offset_s, from_s, to_s, started)
        previous, previous_started = session, started


def _on_session_clock(bound: float | datetime, offset_s: float, started: datetime | None) -> float:
    if not isinstance(bound, datetime):
        return bound - offset_s
    if started is None:
        raise GatewayError("this recording has no date; give --from and --to in seconds")
    return (bound.astimezone() - started).total_seconds()
