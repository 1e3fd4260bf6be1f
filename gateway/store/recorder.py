"""Writes one session's events."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from importlib.metadata import version

from sqlite_utils import Database

from gateway.alerts.alert import Alert, ClearedBy, State
from gateway.delivery.payloads import alert_payload, utc_text
from gateway.pipeline.events import Event
from gateway.session import Origin, Session
from gateway.store.outbox import Outbox
from gateway.store.rows import Row, alert_from_row, as_row


class Recorder:
    def __init__(
        self, db: Database, session: Session, max_error_uv: int, channels: Sequence[str] = ()
    ) -> None:
        self._db, self._session, self._max_error_uv = db, session, max_error_uv
        self.outboxes = {channel: Outbox(db, channel, session.gateway_id) for channel in channels}
        self.store_uid: str = db.execute("SELECT uid FROM store").fetchone()[0]
        row = {
            "uid": session.uid,
            "gateway_id": session.gateway_id,
            "origin": session.origin,
            "source": session.source,
            "started_utc": session.started and utc_text(session.started),
            "heartgate_version": version("heartgate"),
        }
        with db.atomic():
            self._close_abandoned_alerts()
            self.session_id = int(db.table("sessions").insert(row).last_rowid or 0)

    def write(self, events: Iterable[Event], now_s: float) -> None:
        """One transaction: an alert is stored and queued for every channel, or neither."""
        tables: dict[str, list[Row]] = defaultdict(list)
        with self._db.atomic():
            for event in events:
                if stored := as_row(event, self._max_error_uv):
                    tables[stored[0]].append(stored[1])
                if isinstance(event, Alert):
                    self._queue(event, self._session.origin)
            for table, rows in tables.items():
                # Replacing updates an alert, and the block that is still being filled.
                statement = "INSERT OR REPLACE INTO {} (session_id, {}) VALUES (?{})"
                statement = statement.format(table, ", ".join(rows[0]), ", ?" * len(rows[0]))
                self._db.conn.executemany(statement, [(self.session_id, *row.values()) for row in rows])
            self._db.execute("UPDATE sessions SET duration_s = ? WHERE id = ?", [now_s, self.session_id])

    def move_start(self, step_s: float) -> None:
        """The wall clock was set. Stored times count from the start, so only the start changes."""
        if started := self._session.started:
            self._session = replace(self._session, started=(started := started + timedelta(seconds=step_s)))
            with self._db.atomic():
                self._db.table("sessions").update(self.session_id, {"started_utc": utc_text(started)})

    def _queue(self, alert: Alert, origin: Origin) -> None:
        for outbox in self.outboxes.values():
            outbox.add(alert.level, alert_payload(alert, origin, datetime.now(UTC)))

    def _close_abandoned_alerts(self) -> None:
        """A run that was killed left these open. If the condition lasts, this run raises it anew."""
        query = """SELECT alerts.*, origin, duration_s FROM alerts JOIN sessions ON sessions.id = session_id
                   WHERE state != 'cleared' AND gateway_id = ? ORDER BY session_id, raised_s"""
        for row in list(self._db.query(query, [self._session.gateway_id])):
            ending = {"state": State.CLEARED, "cleared_s": row["duration_s"], "cleared_by": ClearedBy.STOP}
            self._db.table("alerts").update(row["id"], ending)
            self._queue(replace(alert_from_row(row), **ending), Origin(row["origin"]))
