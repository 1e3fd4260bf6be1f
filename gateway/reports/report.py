"""A selection as one self-contained page that prints well."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import UTC
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from gateway.alerts.words import rings_text
from gateway.reports import drawing, night_view
from gateway.reports.selection import Selection
from gateway.reports.summary import summarise
from models.beats.pp_pr import diagram_points
from models.hrv import Hrv

STRIPS_FROM_S = (-11, -4)  # of the moment at which an alarm was raised
MOST_STRIPS = 100
TRENDS = (
    ("Heart rate, a minute", "heart_rate_bpm", (50, 90)),
    ("RMSSD, ms", "rmssd_ms", (0, 50)),
    ("Breaths a minute", "breathing_rate_bpm", (10, 20)),
    ("Apnea probability", "apnea_probability", (0, 1)),
)


def clock_text(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _time_text(selection: Selection, time_s: float, form: str = "%a %H:%M:%S %Z") -> str:
    """Local, or since the start if the recording has no date."""
    date = selection.date_at(time_s)
    return f"{date.astimezone():{form}}" if date else clock_text(max(0.0, time_s))


def _period_text(selection: Selection) -> str:
    """Sessions may overlap, or have no date."""
    dates = [date for part in selection.parts for date in map(part.date_at, part.span_s) if date]
    if not dates:
        return "The recording has no date, so times count from its start."
    period = " to ".join(f"{date.astimezone():%a %d %b %Y, %H:%M %Z}" for date in (min(dates), max(dates)))
    is_dated = all(part.started for part in selection.parts)
    return period if is_dated else f"{period}; and recordings with no date, whose times count from the start."


def render_report(selection: Selection) -> str:
    environment = Environment(
        loader=PackageLoader("gateway.reports"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters |= {"clock": clock_text, "rings": rings_text, "time": partial(_time_text, selection)}
    start_s, end_s = selection.parts[0].span_s[0], selection.parts[-1].span_s[1]
    x, started = (
        drawing.Axis(start_s, max(end_s, start_s + 60), drawing.TREND_SIZE[0]),
        selection.date_at(start_s),
    )
    past_midnight_s = started.astimezone().replace(tzinfo=UTC).timestamp() % 86400 if started else 0
    minutes, alerts = night_view.minutes(selection), night_view.alerts(selection)
    alarms = [alert for alert in alerts if alert["level"] in ("alarm", "missed")]
    p_points = (
        (point.pp_ms, point.pr_ms) for point in diagram_points(night_view.p_wave_intervals(selection))
    )
    return environment.get_template("report.html").render(
        summary=summarise(selection),
        period=_period_text(selection),
        x=x,
        ticks=drawing.time_ticks(
            x,
            past_midnight_s,
            partial(_time_text, selection, form="%H:%M" if end_s - start_s < 2e5 else "%d %b"),
        ),
        trends=[drawing.trend(title, minutes, name, x, least) for title, name, least in TRENDS],
        gaps=night_view.gaps(selection),
        hrv=selection.query(", ".join(f"avg({each.name}) AS {each.name}" for each in fields(Hrv)), "minutes")[
            0
        ],
        poincare=drawing.scatter("Poincaré plot", _interval_pairs(selection), [(600, 1200)] * 2, 200),
        pp_pr=drawing.scatter("P-P/P-R diagram", p_points, [(800, 1000), (100, 200)], 50),
        alerts=alerts,
        strips=[(alarm, _strips(selection, alarm["raised_s"])) for alarm in alarms[:MOST_STRIPS]],
        alarms_without_strips=len(alarms[MOST_STRIPS:]),
    )


def _interval_pairs(selection: Selection) -> Iterator[tuple[float, float]]:
    last_ms = None
    for _, beat in selection.rows("beats"):
        if last_ms and beat["rr_ms"]:
            yield last_ms, beat["rr_ms"]
        last_ms = beat["rr_ms"]


def _strips(selection: Selection, raised_s: float) -> list[dict[str, Any]]:
    starts_s = (raised_s + offset_s for offset_s in STRIPS_FROM_S)
    strips = (drawing.strip(night_view.ecg_strip(selection, s, drawing.STRIP_S), s) for s in starts_s)
    return [strip for strip in strips if strip["path"]]
