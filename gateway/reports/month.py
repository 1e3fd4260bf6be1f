"""A month's diary and trends, to take to a doctor."""

import re
from calendar import monthrange
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

from sqlite_utils import Database

from gateway.alerts.words import title_of
from gateway.reports import drawing
from gateway.reports.night_view import leads_with_apnea
from gateway.reports.nights import select_night
from gateway.reports.selection import Selection
from gateway.reports.summary import trends
from gateway.reports.templating import render, whose
from gateway.session import played_mark
from gateway.store.nights import NoSuchNightError, night_of

MONTH = r"(19[7-9]|2\d\d)\d-(0[1-9]|1[0-2])"
LISTED_SEIZURES = 6  # what fits on the page
TRENDS = (
    ("Mean heart rate, beats a minute", "mean_heart_rate_bpm", (50, 80)),
    ("Disturbed breathing, minutes an hour", "minutes_an_hour", (0, 20)),
)
_EVENTS = """SELECT events.*, started_utc, origin FROM (
    SELECT alerts.session_id, id, kind, start_s AS time_s, verdict, note,
        iif(cleared_by = 'signal', cleared_s - start_s, NULL) AS length_s
    FROM alerts LEFT JOIN labels USING (id)
    WHERE level = 'alarm' OR (verdict = 'true' AND kind = 'seizure_suspected')
    UNION ALL SELECT session_id, id, 'seizure', time_s, verdict, note, NULL
    FROM labels WHERE verdict = 'missed'
) AS events JOIN sessions ON sessions.id = session_id WHERE started_utc NOT NULL"""


def month_days(name: str) -> list[date]:
    if not re.fullmatch(MONTH, name):
        raise NoSuchNightError(f"{name!r} is no month; write one as 2026-03")
    year, month = map(int, name.split("-"))
    return [date(year, month, day + 1) for day in range(monthrange(year, month)[1])]


def month_bounds(name: str) -> tuple[datetime, datetime]:
    """From its first midnight to the end of its last night."""
    days = month_days(name)
    last_noon = datetime.combine(days[-1] + timedelta(days=1), time(12))
    return datetime.combine(days[0], time()).astimezone(), last_noon.astimezone()


def month_view(db: Database, name: str) -> dict[str, Any]:
    """Events are by their own date, and nights by their evening's. What was only played is left out."""
    whole = Selection.whole(db)
    worn = replace(
        whole, parts=tuple(each for each in whole.parts if not played_mark(each.session["origin"]))
    )
    nights, events = [], _events(db, name)
    for day in month_days(name):
        with suppress(NoSuchNightError):
            nights.append({"night": day.isoformat(), **trends(select_night(worn, day.isoformat()))})
    return {
        "month": name,
        "seizures": [each for each in events if each["is_seizure"]],
        "alarms": [each for each in events if not each["is_seizure"]],
        "nights": nights,
        "watched_s": sum(night["watched_s"] for night in nights),
    }


def render_month(db: Database, name: str, wearer: str | None = None, watch_for: Sequence[str] = ()) -> str:
    view, days = month_view(db, name), month_days(name)
    nights = {
        night["night"]: night | {"minutes_an_hour": (night["apnea_burden"] or {}).get("minutes_an_hour")}
        for night in view["nights"]
    }
    marks: dict[tuple[str, int], Counter[str]] = {}
    for event in (*view["seizures"], *view["alarms"]):
        mark = (
            ("entered" if event["verdict"] == "missed" else "seizure")
            if event["is_seizure"]
            else event["verdict"]
        )
        marks.setdefault((event["time"][:10], int(event["time"][11:13])), Counter())[mark or "unmarked"] += 1
    values = {key: [nights.get(day.isoformat(), {}).get(key) for day in days] for _, key, _ in TRENDS}
    zones = (f"{datetime.combine(day, time(12)).astimezone():%Z}" for day in (days[0], days[-1]))
    return render(
        "month.html",
        **view | {"nights": nights},
        whose=wearer or whose(Selection.whole(db)),
        days=days,
        marks=marks,
        zone=" and ".join(dict.fromkeys(zones)),
        by_hour=Counter(int(each["time"][11:13]) for each in view["seizures"]),
        trends=[drawing.daily(title, values[key], least) for title, key, least in TRENDS][
            :: -1 if leads_with_apnea(watch_for) else 1
        ],
        watch_for=watch_for,
        listed=LISTED_SEIZURES,
    )


def _events(db: Database, month: str) -> list[dict[str, Any]]:
    events = []
    for row in db.query(_EVENTS):
        when = (datetime.fromisoformat(row["started_utc"]) + timedelta(seconds=row["time_s"])).astimezone()
        if f"{when:%Y-%m}" == month and not played_mark(row["origin"]):
            is_seizure = row["verdict"] == "missed" or (row["verdict"], row["kind"]) == (
                "true",
                "seizure_suspected",
            )
            fields = {name: row[name] for name in ("id", "kind", "verdict", "note", "length_s")}
            fields["title"] = "seizure with no alarm" if row["verdict"] == "missed" else title_of(row["kind"])
            fields["night"] = night_of(when).isoformat()
            events.append(
                (when, fields | {"time": when.isoformat(timespec="seconds"), "is_seizure": is_seizure})
            )
    return [fields for _, fields in sorted(events, key=lambda event: event[0])]
