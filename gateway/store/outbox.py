"""Messages that are committed before they are sent, and removed once they have arrived."""

import logging

from sqlite_utils import Database

from gateway.alerts.alert import Level

MOST_MESSAGES = 10_000  # for each channel and gateway id: months of ordinary nights

log = logging.getLogger(__name__)


class Outbox:
    """One channel's queue for one gateway id, so that a replay never sends a live night's alerts."""

    def __init__(self, db: Database, channel: str, gateway_id: str) -> None:
        self._db = db
        self._owner = {"channel": channel, "gateway_id": gateway_id}
        self._own_rows = "FROM outbox WHERE channel = :channel AND gateway_id = :gateway_id"

    def add(self, level: Level, payload: str) -> None:
        """Call inside the transaction that stores the alert."""
        self._db.table("outbox").insert(self._owner | {"level": level, "payload": payload})
        if self.count() > MOST_MESSAGES:
            least_needed = (
                f"SELECT sequence {self._own_rows} ORDER BY level = 'alarm', level = 'fault', sequence"
            )
            self._db.execute(f"DELETE FROM outbox WHERE sequence = ({least_needed} LIMIT 1)", self._owner)
            log.warning(
                "The outbox is full: its oldest least urgent message will not be sent, but stays stored"
            )

    def count(self) -> int:
        return int(self._db.execute(f"SELECT count(*) {self._own_rows}", self._owner).fetchone()[0])

    def oldest(self) -> tuple[int, str] | None:
        """Its sequence number and payload."""
        query = f"SELECT sequence, payload {self._own_rows} ORDER BY sequence LIMIT 1"
        row = self._db.execute(query, self._owner).fetchone()
        return (row[0], row[1]) if row else None

    def remove(self, sequence: int) -> None:
        with self._db.atomic():
            self._db.execute("DELETE FROM outbox WHERE sequence = ?", [sequence])
