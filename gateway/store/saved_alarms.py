"""The alarm machine's state in the database."""

import logging
from dataclasses import replace
from datetime import datetime

from pydantic import TypeAdapter, ValidationError
from sqlite_utils import Database

from gateway.alerts.alert import ClearedBy, State
from gateway.alerts.machine.episodes import MOST_ENDED
from gateway.alerts.machine.state import AlarmState, Episode, Telling
from gateway.session import Origin
from gateway.store.rows import alert_from_row
from gateway.store.schema import Row

_JSON = TypeAdapter(AlarmState)
_UNFINISHED = f"""SELECT alerts.*, started_utc, duration_s, origin
    FROM alerts JOIN sessions ON sessions.id = session_id
    WHERE gateway_id = ?
        AND (state != 'cleared' OR (level = 'alarm' AND rang_s NOT NULL AND acknowledged_s IS NULL))
    ORDER BY session_id DESC, raised_s DESC LIMIT {MOST_ENDED}"""

log = logging.getLogger(__name__)


def save_alarms(db: Database, gateway_id: str, state: AlarmState) -> None:
    db.execute(
        "INSERT OR REPLACE INTO alarm_states VALUES (?, ?)", [gateway_id, _JSON.dump_json(state).decode()]
    )


def load_alarms(db: Database, gateway_id: str, escalate_after_s: float) -> AlarmState | None:
    """Of that gateway's id alone, so that a replay never sends a live night's alerts."""
    query = "SELECT state FROM alarm_states WHERE gateway_id = ?"
    for (saved,) in db.execute(query, [gateway_id]) if db.table("alarm_states").exists() else ():
        try:
            return _JSON.validate_json(saved)
        except ValidationError as error:
            log.warning(
                "The saved alarm state is unreadable (%s), so the alerts stand in", error.errors()[0]["msg"]
            )
    rows = list(db.query(_UNFINISHED, [gateway_id]))[::-1]
    return _from_alerts(rows, escalate_after_s) if rows else None


def _from_alerts(rows: list[Row], escalate_after_s: float) -> AlarmState:
    """Formats 1 and 2 kept no state. It is as of the last alert's session's end, with a repeat due."""
    last_start_s = _started_s(rows[-1])
    state = AlarmState("", utc_s=last_start_s and last_start_s + rows[-1]["duration_s"])
    for row in rows:
        alert, started_s = alert_from_row(row), _started_s(row)
        since_s = state.utc_s - started_s if state.utc_s and started_s else 0
        alert = replace(alert, clock_ahead_s=max(row["duration_s"], alert.raised_s, since_s))
        rang_at = (alert.rang_s or 0) - alert.clock_ahead_s if started_s else 0
        telling = Telling(rang_at, 0, rang_at + escalate_after_s) if alert.is_ringing else None
        episode = Episode(alert, started_s and started_s + alert.raised_s, telling=telling)
        if alert.state is State.CLEARED:
            state.ended += (episode,)
            continue
        if (earlier := state.open.get(alert.kind)) and earlier.alert.is_ringing:
            was = earlier.alert
            ended = replace(was, state=State.CLEARED, cleared_s=was.raised_s, cleared_by=ClearedBy.STOP)
            state.ended += (replace(earlier, alert=ended),) * ended.is_ringing
        state.open[alert.kind] = episode
    return state


def _started_s(row: Row) -> float | None:
    is_known = row["origin"] == Origin.LIVE and row["started_utc"]
    return datetime.fromisoformat(row["started_utc"]).timestamp() if is_known else None
