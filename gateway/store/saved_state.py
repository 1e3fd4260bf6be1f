"""What a gateway takes over from its earlier runs."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from sqlite_utils import Database

from gateway.alerts.alert import Level
from gateway.alerts.tracker import EarlierAlert
from gateway.alerts.warning_signs import COUNTS_FOR_S
from gateway.session import Origin, Session
from gateway.store.messages import Message
from gateway.store.rows import alert_from_row
from gateway.store.schema import Row
from models.seizure.baseline import BaselineRecord

MOST_ALERTS = 1000
LAST_RUNS = 200  # more than a gateway that keeps crashing has within a warning sign's time


@dataclass(frozen=True)
class SavedState:
    """The baseline, the alerts that are open, ringing or recent, and the messages that were not sent."""

    store_uid: str = ""
    baseline: BaselineRecord | None = None
    alerts: list[EarlierAlert] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)


def load_saved_state(db: Database, session: Session) -> SavedState:
    """Of that gateway's id alone, so that a replay never sends a live night's alerts."""
    own = [session.gateway_id]
    unfinished = f"""SELECT alerts.*, started_utc, duration_s
        FROM alerts JOIN sessions ON sessions.id = session_id
        WHERE gateway_id = ? AND (state != 'cleared'
            OR (level = 'alarm' AND rang_s NOT NULL AND acknowledged_s IS NULL)
            OR (cleared_s >= duration_s - {COUNTS_FOR_S}
                AND session_id > (SELECT max(id) FROM sessions) - {LAST_RUNS}))
        ORDER BY session_id DESC, raised_s DESC LIMIT {MOST_ALERTS}"""
    alerts = [_earlier_alert(row, session) for row in db.query(unfinished, own)]
    waiting = (
        "SELECT channel, alert_id, level, payload, uid FROM outbox WHERE gateway_id = ? ORDER BY sequence"
    )
    messages = [Message(**row | {"level": Level(row["level"])}) for row in db.query(waiting, own)]
    store_uid = db.execute("SELECT uid FROM store").fetchone()[0]
    return SavedState(store_uid, stored_baseline(db, session.gateway_id), alerts[::-1], messages)


def _earlier_alert(row: Row, session: Session) -> EarlierAlert:
    alert, stopped_s = alert_from_row(row), row["duration_s"]
    if session.origin is not Origin.LIVE or not session.started or not row["started_utc"]:
        return EarlierAlert(alert, None, stopped_s, stopped_s)
    started = datetime.fromisoformat(row["started_utc"])
    clock_ahead_s = max(stopped_s, alert.raised_s, (session.started - started).total_seconds())
    return EarlierAlert(alert, started + timedelta(seconds=alert.raised_s), stopped_s, clock_ahead_s)


def stored_baseline(db: Database, gateway_id: str) -> BaselineRecord | None:
    row = db.execute(
        "SELECT onset_method, minutes FROM baselines WHERE gateway_id = ?", [gateway_id]
    ).fetchone()
    return BaselineRecord(*row) if row else None
