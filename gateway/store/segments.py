"""Ten minutes of a session: what is synced, and removed, as a whole."""

from collections.abc import Iterable

from sqlite_utils import Database

from gateway.store.series import series_by_table

SEGMENT_S = 600


def touch(db: Database, session_id: int, times_s: Iterable[float]) -> None:
    """Gives the segments of these times new sequence numbers. Call inside the change's transaction."""
    for number in sorted({max(0, int(each)) for each in {time_s // SEGMENT_S for time_s in times_s}}):
        db.execute("INSERT OR REPLACE INTO segments (session_id, number) VALUES (?, ?)", [session_id, number])


def rows_of(table: str, number: int) -> str:
    """The SQL for one segment's rows of a table. It takes the session's id."""
    column, start_s = series_by_table()[table].time_column, number * SEGMENT_S if number else "-9e999"
    end_s = (number + 1) * SEGMENT_S
    return f"FROM {table} WHERE session_id = ? AND {column} >= {start_s} AND {column} < {end_s}"
