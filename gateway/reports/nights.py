"""Finds the nights in a database."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta

from sqlite_utils import Database

from gateway.reports.selection import Selection
from gateway.store.nights import DAY, NoSuchNightError, night_bounds, night_of


def night_names(whole: Selection) -> Iterator[str]:
    """The latest first. Some may turn out to be empty."""
    evenings: set[date] = set()
    for part in reversed(whole.parts):
        if part.started is None:
            yield f"session-{part.session['uid']}"
        else:
            first, last = (
                night_of(part.started + timedelta(seconds=s)) for s in (0, part.session["duration_s"])
            )
            evenings.update(first + DAY * days for days in range((last - first).days + 1))
    yield from (evening.isoformat() for evening in sorted(evenings, reverse=True))


def select_night(whole: Selection, name: str) -> Selection:
    """From its first heartbeat, oxygen, alert or label to its last, counted from 0."""
    if bounds := night_bounds(name):
        night = replace(whole, parts=tuple(part for part in whole.parts if part.started))
        night = night.between(*bounds) if night.parts else night
    else:
        night = replace(
            whole, parts=tuple(part for part in whole.parts if name == f"session-{part.session['uid']}")
        )
    of_minutes = "min(start_s + offset_s) AS a, max(start_s + offset_s) + 60 AS b"
    spans = night.query(of_minutes, "minutes", "WHERE coverage") + night.query(of_minutes, "oxygen_minutes")
    spans += night.query(
        "min(start_s + offset_s) AS a, max(coalesce(cleared_s, 1e12) + offset_s) AS b", "alerts"
    )
    spans += night.query("min(time_s + offset_s) AS a, max(time_s + offset_s) + 1 AS b", "labels")
    if not (spans := [span for span in spans if span["a"] is not None]):
        raise NoSuchNightError(f"nothing was recorded in the night {name}")
    start_s = max(min(span["a"] for span in spans), night.parts[0].span_s[0])
    end_s = max(span["b"] for span in spans)
    is_going_on = night.parts[-1].span_s[1] - end_s < 180  # its last minutes are not decided yet
    return night.between(start_s - 1e-6, None if is_going_on else end_s).counted_from(start_s)


def last_night(whole: Selection) -> Selection:
    for name in night_names(whole):
        with suppress(NoSuchNightError):
            return select_night(whole, name)
    raise NoSuchNightError("no night is stored yet")


def night_of_alert(db: Database, alert_id: str) -> str:
    query = "SELECT uid, started_utc, start_s FROM alerts JOIN sessions ON sessions.id = session_id"
    if (row := db.execute(f"{query} WHERE alerts.id = ?", [alert_id]).fetchone()) is None:
        raise NoSuchNightError("no such alert is stored")
    uid, started_utc, start_s = row
    if started_utc is None:
        return f"session-{uid}"
    return night_of(datetime.fromisoformat(started_utc) + timedelta(seconds=start_s)).isoformat()
