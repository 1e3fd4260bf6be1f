"""The log of what was changed on the page."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from sqlite_utils import Database

from gateway.session import utc_text

KEPT, SHOWN = 10_000, 30


def add(db: Database, changes: Sequence[tuple[str, Any, Any]]) -> None:
    """Each is a name, its old value and its new one."""
    with db.atomic():
        for name, *values in changes:
            row = [utc_text(datetime.now(UTC)), name, *map(json.dumps, values)]
            db.execute("INSERT INTO setting_changes VALUES (NULL, ?, ?, ?, ?)", row)
        db.execute(
            "DELETE FROM setting_changes WHERE id <= (SELECT max(id) FROM setting_changes) - ?", [KEPT]
        )


def latest(db: Database) -> list[dict[str, Any]]:
    rows = db.execute(
        "SELECT changed_utc, name, old, new FROM setting_changes ORDER BY id DESC LIMIT ?", [SHOWN]
    )
    return [
        {"time": time, "name": name, "old": json.loads(old), "new": json.loads(new)}
        for time, name, old, new in rows
    ]
