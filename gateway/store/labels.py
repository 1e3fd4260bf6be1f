"""What a carer says of an alert, and the seizures that raised none."""

import secrets
from datetime import UTC, datetime, timedelta
from typing import Any

from sqlite_utils import Database

from gateway.commands import Command, Mark, Missed, Tag
from gateway.errors import GatewayError
from gateway.store.segments import touch
from gateway.store.tags import set_tag

SAME_SEIZURE_S = 0.9
EARLIEST_UNWATCHED = timedelta(days=366)


def mark(db: Database, label_id: str, verdict: str, note: str | None) -> None:
    """`true` or `false` for an alert's id; `none` takes back any label. With no note, the earlier stays.

    `true` for a missed seizure's id changes only its note.
    """
    places = "SELECT session_id, start_s FROM alerts WHERE id = :id"
    if verdict != "false":
        places += " UNION SELECT session_id, time_s FROM labels WHERE id = :id"
    with db.atomic():
        if not (place := db.execute(places, {"id": label_id}).fetchone()):
            raise GatewayError(f"no alert has the id {label_id!r}; `heartgate alerts` lists them")
        earlier = db.execute("DELETE FROM labels WHERE id = ? RETURNING note, verdict", [label_id]).fetchall()
        if note is None:
            note = earlier[0][0] if earlier else ""
        if verdict != "none":
            verdict = "missed" if earlier and earlier[0][1] == "missed" else verdict
            db.execute("INSERT INTO labels VALUES (?, ?, ?, ?, ?)", [label_id, *place, verdict, note])
        touch(db, place[0], [place[1]])


def add_missed(db: Database, time: datetime | float, note: str, may_be_unwatched: bool = False) -> str:
    """At a date and time, or at so many seconds into the latest session. Returns the label's id.

    Entering it again makes no second one, and adds to its note.
    """
    session_id, time_s = _place(db, time, may_be_unwatched)
    same = "SELECT id, note FROM labels WHERE verdict = 'missed' AND session_id = ? AND abs(time_s - ?) <= ?"
    if known := db.execute(same, [session_id, time_s, SAME_SEIZURE_S]).fetchone():
        mark(db, known[0], "true", known[1] if note in known[1] else f"{known[1]}\n{note}".strip())
        return str(known[0])
    label_id = f"missed-{secrets.token_hex(4)}"
    with db.atomic():
        db.execute("INSERT INTO labels VALUES (?, ?, ?, 'missed', ?)", [label_id, session_id, time_s, note])
        touch(db, session_id, [time_s])
    return label_id


def _place(db: Database, time: datetime | float, may_be_unwatched: bool) -> tuple[int, float]:
    """What no session holds is kept with the last night before it, or else with the first."""
    nights = []
    for session in db.query("SELECT * FROM sessions ORDER BY origin = 'live' DESC, id DESC"):
        if not isinstance(time, datetime):
            time_s = time
        elif session["started_utc"]:
            time_s = (time.astimezone() - datetime.fromisoformat(session["started_utc"])).total_seconds()
        else:
            continue
        if 0 <= time_s <= session["duration_s"] + 60:
            return session["id"], time_s
        nights += [(session["id"], time_s)] * (session["origin"] == "live")
    if not (may_be_unwatched and nights and isinstance(time, datetime)):
        raise GatewayError("nothing was recorded at that time; check its date, and its time zone")
    if not timedelta(0) <= datetime.now(UTC) - time.astimezone() <= EARLIEST_UNWATCHED:
        raise GatewayError("that time is still to come, or over a year ago; check its date")
    return min(nights, key=lambda night: (night[1] < 0, abs(night[1])))


def apply_edit(db: Database, command: Command, gateway_id: str | None = None) -> dict[str, Any]:
    if isinstance(command, Missed):
        return {"id": add_missed(db, command.time, command.note, command.unwatched)}
    if isinstance(command, Tag):
        return {"tags": set_tag(db, command.night, command.tag, command.on)}
    if isinstance(command, Mark):
        mark(db, command.id, command.verdict, command.note)
    elif command.command == "reset_baseline":
        with db.atomic():
            db.execute("DELETE FROM baselines WHERE gateway_id = coalesce(?, gateway_id)", [gateway_id])
    return {}
