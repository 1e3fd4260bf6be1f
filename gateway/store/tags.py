"""What was different about a night, in the wearer's words."""

import json
from collections.abc import Iterator
from datetime import datetime

from sqlite_utils import Database

from gateway.errors import GatewayError
from gateway.store.nights import NoSuchNightError, night_bounds
from gateway.store.segments import touch
from gateway.store.series import FAR_S, beside_minutes

THERAPIES = ("CPAP", "mouthpiece")
USUAL_TAGS = (*THERAPIES, "alcohol")
MOST_TAGS = 12  # of a night
_WITHIN = "session_id = ? AND {0} >= ? AND {0} < ?"
_FIRST_MINUTE = f"""SELECT session_id, start_s FROM minutes WHERE {_WITHIN.format("start_s")}
    AND (coverage OR {beside_minutes("valid_s")}) ORDER BY 2 LIMIT 1"""


def set_tag(db: Database, night: str, tag: str, is_on: bool) -> list[str]:
    """Returns the night's tags. They are one row at its first minute, and are synced and kept with that."""
    spans, tag = [*_spans(db, night)], " ".join(tag.split())
    if not (place := next((row for span in spans for row in db.execute(_FIRST_MINUTE, span)), None)):
        raise NoSuchNightError(f"nothing was recorded in the night {night}")
    everyone = (each for (text,) in db.execute("SELECT DISTINCT tags FROM tags") for each in json.loads(text))
    tag = next((each for each in (*USUAL_TAGS, *everyone) if each.casefold() == tag.casefold()), tag)
    with db.atomic():
        tags: dict[str, None] = {}
        for span in spans:
            rows = db.execute(
                f"DELETE FROM tags WHERE {_WITHIN.format('time_s')} RETURNING time_s, tags", span
            ).fetchall()
            tags |= dict.fromkeys(each for _, text in rows for each in json.loads(text))
            touch(db, int(span[0]), [time_s for time_s, _ in rows])
        kept = [each for each in tags | {tag: None} if is_on or each != tag]
        if len(kept) > MOST_TAGS:
            raise GatewayError(f"a night has at most {MOST_TAGS} tags; take one off first")
        db.execute("INSERT INTO tags (session_id, time_s, tags) VALUES (?, ?, ?)", [*place, json.dumps(kept)])
        touch(db, place[0], [place[1]])
    return kept


def _spans(db: Database, night: str) -> Iterator[tuple[float, float, float]]:
    """Each session's id, and that night on its clock. A wearer's own sessions come first."""
    bounds = night_bounds(night)
    for session in db.query("SELECT * FROM sessions ORDER BY origin != 'live', id"):
        if night == f"session-{session['uid']}":
            yield session["id"], -FAR_S, FAR_S
        elif bounds and session["started_utc"]:
            from_s, to_s = (
                (each - datetime.fromisoformat(session["started_utc"])).total_seconds() for each in bounds
            )
            if to_s > 0 and from_s <= session["duration_s"]:
                yield session["id"], from_s, to_s
