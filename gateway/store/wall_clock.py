"""The time of day: when it is set, and how late it surely is. A wrong clock must delete nothing."""

import time
from datetime import UTC, datetime, timedelta

from sqlite_utils import Database

from gateway.session import since_boot_s

SMALLEST_STEP_S = 0.5
UNSETTLING_STEP_S = 600.0


class WallClock:
    def __init__(self) -> None:
        self._offset_s = time.time() - since_boot_s()
        self._set_at = since_boot_s()

    @property
    def steady_s(self) -> float:
        return since_boot_s() - self._set_at

    def now(self) -> datetime:
        """Without any step that `take_step_s` has yet to tell of."""
        return datetime.fromtimestamp(since_boot_s() + self._offset_s, UTC)

    def take_step_s(self) -> float:
        """How far the clock has been moved since this last said so; 0 if hardly at all."""
        step_s = time.time() - since_boot_s() - self._offset_s
        if abs(step_s) < SMALLEST_STEP_S:
            return 0.0
        self._offset_s += step_s
        if abs(step_s) >= UNSETTLING_STEP_S:
            self._set_at = since_boot_s()
        return step_s


STEADY_S = 3600.0  # since the start, or since the clock was last set
DOUBTED_JUMP = timedelta(days=1)  # from one session's end to the next one's start
PROVING_S = 86_400.0  # of recording after it


def proven_now(db: Database, now: datetime, steady_s: float) -> datetime | None:
    """`now`, less each jump that too little has been recorded after. None while the clock is new."""
    if steady_s < STEADY_S:
        return None
    query = """SELECT started_utc, duration_s FROM sessions
        WHERE origin = 'live' AND started_utc NOT NULL ORDER BY id DESC"""
    later, recorded_s = None, 0.0
    for started_utc, duration_s in db.execute(query):
        started = datetime.fromisoformat(started_utc)
        if later and (jump := later - started - timedelta(seconds=duration_s)) > DOUBTED_JUMP:
            now -= jump
        # A session's start moves with the clock, so a long one may lie mostly before the jump.
        recorded_s += min(duration_s, PROVING_S / 3 if later else steady_s)
        if recorded_s >= PROVING_S:
            break
        later = started
    return now
