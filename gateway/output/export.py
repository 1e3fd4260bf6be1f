"""What is stored, as plain files."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TextIO

from sqlite_utils import Database

from gateway.errors import GatewayError
from gateway.output.private_files import private_text_file
from gateway.store.database import open_for_reading
from models.codec.block import DamagedBlockError, decode_block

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


def export(database: Path, file_format: str, out: Path, start: Bound = None, end: Bound = None) -> None:
    if out.resolve() in [Path(f"{database.resolve()}{suffix}") for suffix in ("", "-wal", "-shm")]:
        raise GatewayError("--out names the database itself; name another file")
    write, table, what = _FORMATS[file_format]
    with open_for_reading(database) as db, private_text_file(out) as file:
        if not write(db, list(_parts(db, table, start, end)), file):
            remedy = "widen --from and --to" if db.table(table).count else "try another --format"
            raise GatewayError(f"{database} holds no {what} to export; {remedy}")


def _parts(db: Database, table: str, start: Bound, end: Bound) -> Iterator[Part]:
    """Sessions in the order recorded, with the first stored sample or beat at 0."""
    first_column = "start_s" if table == "ecg_blocks" else "time_s"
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
        yield Part(session["id"], offset_s, from_s, to_s)
        previous, previous_started = session, started


def _on_session_clock(bound: float | datetime, offset_s: float, started: datetime | None) -> float:
    if not isinstance(bound, datetime):
        return bound - offset_s
    if started is None:
        raise GatewayError("this recording has no date; give --from and --to in seconds")
    return (bound.astimezone() - started).total_seconds()


def _write_ecg(db: Database, parts: list[Part], file: TextIO) -> int:
    file.write("time_s,ecg_uv\n")
    query = "SELECT start_s, end_s, data FROM ecg_blocks WHERE session_id = ? AND end_s >= ? AND start_s < ?"
    count = 0
    for part in parts:
        for start_s, end_s, data in db.execute(
            f"{query} ORDER BY start_s", [part.session_id, part.from_s, part.to_s]
        ):
            try:
                block = decode_block(data)
            except DamagedBlockError as error:
                span = (start_s + part.offset_s, end_s + part.offset_s)
                log.warning("The ECG from %.1f to %.1f s is left out, as %s", *span, error)
                continue
            wanted = slice(*block.times_s.searchsorted([part.from_s, part.to_s]))
            times_s, samples_uv = block.times_s[wanted] + part.offset_s, block.samples_uv[wanted]
            file.write("".join(map("{:.6f},{}\n".format, times_s.tolist(), samples_uv.tolist())))
            count += len(times_s)
    return count


def _write_intervals(db: Database, parts: list[Part], file: TextIO) -> int:
    """As measured. A gap is one long interval, so that the sum keeps time."""
    query = "SELECT time_s, rr_ms FROM beats WHERE session_id = ? AND time_s >= ? AND time_s < ? ORDER BY 1"
    count, last_s = 0, None
    for part in parts:
        for time_s, rr_ms in db.execute(query, [part.session_id, part.from_s, part.to_s]):
            if last_s is not None:
                file.write(f"{rr_ms or 1000 * (time_s + part.offset_s - last_s):.3f}\n")
                count += 1
            last_s = time_s + part.offset_s
    return count


_FORMATS = {"csv": (_write_ecg, "ecg_blocks", "ECG"), "rr": (_write_intervals, "beats", "intervals")}
