"""A session as one self-contained page."""

from dataclasses import dataclass
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from gateway.alerts.alert import Alert
from gateway.store.rows import Row

CHART_WIDTH, CHART_HEIGHT = 900, 130


@dataclass(frozen=True)
class Chart:
    title: str
    low: float
    high: float
    path: str  # SVG, broken wherever a minute is unknown


def clock_text(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def render_report(summary: dict[str, Any], minutes: list[Row], alerts: list[Alert]) -> str:
    environment = Environment(
        loader=PackageLoader("gateway.output"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["clock"] = clock_text
    charts = [
        _chart("Heart rate, a minute", [minute["heart_rate_bpm"] for minute in minutes], (50, 100)),
        _chart("RMSSD, ms", [minute["rmssd_ms"] for minute in minutes], (0, 50)),
        _chart("Apnea probability", [minute["apnea_probability"] for minute in minutes], (0, 1)),
    ]
    template = environment.get_template("report.html")
    return template.render(
        summary=summary, alerts=alerts, charts=charts, width=CHART_WIDTH, height=CHART_HEIGHT
    )


def _chart(title: str, values: list[float | None], least_range: tuple[float, float]) -> Chart:
    spanned = [*least_range, *(value for value in values if value is not None)]
    low, high = min(spanned), max(spanned)
    steps, is_drawing = [], False
    for index, value in enumerate(values):
        if value is not None:
            left, right = (CHART_WIDTH * edge / len(values) for edge in (index, index + 1))
            y = CHART_HEIGHT * (high - value) / (high - low)
            steps.append(f"{'L' if is_drawing else 'M'}{left:.1f} {y:.1f}H{right:.1f}")
        is_drawing = value is not None
    return Chart(title, low, high, "".join(steps))
