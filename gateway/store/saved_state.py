"""What a gateway takes over from its earlier runs."""

from dataclasses import dataclass, field

from sqlite_utils import Database

from gateway.alerts.alert import Level
from gateway.alerts.machine.state import AlarmState
from gateway.store.messages import Message
from gateway.store.saved_alarms import load_alarms
from models.seizure.baseline import BaselineRecord


@dataclass(frozen=True)
class SavedState:
    """The baseline, the alarm machine, and the messages that were not sent."""

    store_uid: str = ""
    baseline: BaselineRecord | None = None
    alarms: AlarmState | None = None
    messages: list[Message] = field(default_factory=list)


def load_saved_state(db: Database, gateway_id: str, escalate_after_s: float) -> SavedState:
    waiting = (
        "SELECT channel, alert_id, level, payload, uid FROM outbox WHERE gateway_id = ? ORDER BY sequence"
    )
    messages = [Message(**row | {"level": Level(row["level"])}) for row in db.query(waiting, [gateway_id])]
    store_uid = db.execute("SELECT uid FROM store").fetchone()[0]
    alarms = load_alarms(db, gateway_id, escalate_after_s)
    return SavedState(store_uid, stored_baseline(db, gateway_id), alarms, messages)


def stored_baseline(db: Database, gateway_id: str) -> BaselineRecord | None:
    row = db.execute(
        "SELECT onset_method, minutes FROM baselines WHERE gateway_id = ?", [gateway_id]
    ).fetchone()
    return BaselineRecord(*row) if row else None
