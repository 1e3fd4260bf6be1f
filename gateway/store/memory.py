"""What a gateway takes over from its earlier runs."""

from dataclasses import dataclass, field
from datetime import datetime

from sqlite_utils import Database

from gateway.alerts.alert import Alert, Level
from gateway.delivery.message import Message
from gateway.store.rows import alert_from_row
from models.seizure.baseline import BaselineRecord

MOST_ALERTS = 1000


@dataclass(frozen=True)
class EarlierAlert:
    alert: Alert  # still open, or never acknowledged
    started: datetime | None  # its session
    duration_s: float


@dataclass(frozen=True)
class Memory:
    store_uid: str = ""
    baseline: BaselineRecord | None = None
    alerts: list[EarlierAlert] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)


def recall(db: Database, gateway_id: str) -> Memory:
    """Of that id alone, so that a replay never sends a live night's alerts."""
    unfinished = f"""SELECT alerts.*, started_utc, duration_s
        FROM alerts JOIN sessions ON sessions.id = session_id
        WHERE gateway_id = ? AND (state != 'cleared' OR (acknowledged_s IS NULL AND level != 'notice'))
        ORDER BY session_id DESC, raised_s DESC LIMIT {MOST_ALERTS}"""
    alerts = [
        EarlierAlert(
            alert_from_row(row),
            row["started_utc"] and datetime.fromisoformat(row["started_utc"]),
            row["duration_s"],
        )
        for row in db.query(unfinished, [gateway_id])
    ]
    waiting = (
        "SELECT channel, alert_id, level, payload, uid FROM outbox WHERE gateway_id = ? ORDER BY sequence"
    )
    messages = [Message(**row | {"level": Level(row["level"])}) for row in db.query(waiting, [gateway_id])]
    store_uid = db.execute("SELECT uid FROM store").fetchone()[0]
    return Memory(store_uid, stored_baseline(db, gateway_id), alerts[::-1], messages)


def stored_baseline(db: Database, gateway_id: str) -> BaselineRecord | None:
    row = db.execute(
        "SELECT onset_method, minutes FROM baselines WHERE gateway_id = ?", [gateway_id]
    ).fetchone()
    return BaselineRecord(*row) if row else None
