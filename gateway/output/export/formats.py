"""Chooses the writer, and says why there is nothing to write."""

from collections.abc import Callable
from pathlib import Path

from sqlite_utils import Database

from gateway.errors import GatewayError
from gateway.output.export import plain
from gateway.output.export.edf import write_edf
from gateway.output.export.selection import Bound, Selection
from gateway.output.export.wfdb_files import record_paths, write_wfdb
from gateway.store.database import open_for_reading, refuse_as_output

# Each one's writer, the table whose first row starts its clock, and what it holds.
FORMATS = {
    "csv": (plain.write_ecg, "ecg_blocks", "ECG"),
    "edf": (write_edf, "ecg_blocks", "ECG"),
    "wfdb": (write_wfdb, "ecg_blocks", "ECG"),
    "rr": (plain.write_intervals, "beats", "intervals"),
    "alerts": (plain.write_alerts, "minutes", "alerts"),
}


def export(
    database: Path,
    file_format: str,
    out: Path,
    start: Bound = None,
    end: Bound = None,
    on_progress: Callable[[float], None] = lambda _: None,
) -> None:
    for path in record_paths(out) if file_format == "wfdb" else [out]:
        refuse_as_output(database, path)
    with open_for_reading(database) as db:
        export_from(db, file_format, out, (start, end), on_progress)


def export_from(
    db: Database,
    file_format: str,
    out: Path,
    bounds: tuple[Bound, Bound],
    on_progress: Callable[[float], None],
) -> None:
    write, table, what = FORMATS[file_format]
    try:
        write(Selection(db, table, *bounds, on_progress), out)
    except plain.NothingToExportError:
        remedy = "widen --from and --to" if bounds != (None, None) else "try another --format"
        raise GatewayError(f"the database holds no {what} to export; {remedy}") from None
