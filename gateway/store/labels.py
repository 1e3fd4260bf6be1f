"""What a carer says of an alert, and the seizures that raised none."""

import secrets
from datetime import datetime

from sqlite_utils import Database

from gateway.errors import GatewayError
from gateway.store.segments import touch


def mark(db: Database, label_id: str, verdict: str, note: str | None) -> None:
    """`true` or `false` for an alert's id; `none` takes back any label. With no note, the earlier stays."""
    places = "SELECT session_id, start_s FROM alerts WHERE id = :id"
    if verdict == "none":
        places += " UNION SELECT session_id, time_s FROM labels WHERE id = :id"
    with db.atomic():
        if not (place := db.execute(places, {"id": label_id}).fetchone()):
            raise GatewayError(f"no alert has the id {label_id!r}; `heartgate alerts` lists them")
        earlier = db.execute("DELETE FROM labels WHERE id = ? RETURNING note", [label_id]).fetchall()
        if note is None:
            note = earlier[0][0] if earlier else ""
        if verdict != "none":
            db.execute("INSERT INTO labels VALUES (?, ?, ?, ?, ?)", [label_id, *place, verdict, note])
        touch(db, place[0], [place[1]])


def add_missed(db: Database, time: datetime | float, note: str) -> str:
    """At a date and time, or at so many seconds into the latest session. Returns the label's id."""
    for session in list(db.query("SELECT * FROM sessions ORDER BY origin = 'live' DESC, id DESC")):
        if not isinstance(time, datetime):
            time_s = time
        elif session["started_utc"]:
            time_s = (time.astimezone() - datetime.fromisoformat(session["started_utc"])).total_seconds()
        else:
            continue
        if 0 <= time_s <= session["duration_s"] + 60:
            label_id = f"missed-{secrets.token_hex(4)}"
            with db.atomic():
                db.execute(
                    "INSERT INTO labels VALUES (?, ?, ?, 'missed', ?)",
                    [label_id, session["id"], time_s, note],
                )
                touch(db, session["id"], [time_s])
            return label_id
    raise GatewayError("nothing was recorded at that time; check its date, and its time zone")
