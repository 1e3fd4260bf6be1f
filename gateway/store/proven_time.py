"""How late it surely is. A wrong clock must not make last night look old enough to delete."""

from datetime import datetime, timedelta

from sqlite_utils import Database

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
