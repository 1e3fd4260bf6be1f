"""The files that `analyze` writes beside its database. docs/files.md describes them."""

import csv
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from gateway.output.private_files import private_text_file
from gateway.output.report import render_report
from gateway.output.summary import summarise
from gateway.store.rows import alert_from_row

TABLES = ("beats", "nn", "breathing", "minutes", "gaps")
FILE_NAMES = (*(f"{table}.csv" for table in TABLES), "alerts.jsonl", "summary.json", "report.html")


def write_analysis_files(db: Database, session_id: int, folder: Path) -> dict[str, Any]:
    """Returns the summary."""
    for table in TABLES:
        columns = [column.name for column in db.table(table).columns if column.name != "session_id"]
        query = f"SELECT {', '.join(columns)} FROM {table} WHERE session_id = ? ORDER BY 1"
        with private_text_file(folder / f"{table}.csv") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows(db.execute(query, [session_id]))
    rows = db.query("SELECT * FROM alerts WHERE session_id = ? ORDER BY raised_s, kind", [session_id])
    alerts = [alert_from_row(row) for row in rows]
    with private_text_file(folder / "alerts.jsonl") as file:
        file.writelines(json.dumps(asdict(alert)) + "\n" for alert in alerts)
    summary = summarise(db, session_id)
    with private_text_file(folder / "summary.json") as file:
        file.write(json.dumps(summary, indent=2) + "\n")
    minutes = list(db.query("SELECT * FROM minutes WHERE session_id = ? ORDER BY start_s", [session_id]))
    with private_text_file(folder / "report.html") as file:
        file.write(render_report(summary, minutes, alerts))
    return summary
