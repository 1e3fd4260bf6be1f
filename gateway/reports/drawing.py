"""The report's figures, as numbers and SVG paths for its template."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gateway.store.schema import Row

TREND_SIZE, SCATTER_SIZE = (900, 90), (300, 300)
TICK_STEPS_S = (60, 300, 600, 1800, 3600, 7200, 21_600, 86_400, 604_800, 2_592_000, 31_536_000)
MM_PER_S, MM_PER_MV = 25, 10
STRIP_S, STRIP_MM = 7, 30
DAILY_SIZE = 400, 80
BEAT_MARKS = {"pvc": "V", "pac": "A", "artifact": "?"}
MARK_MM = 3
MOST_TICKS = 5
POINTS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    length: float

    def at(self, value: float) -> float:
        return round(self.length * min(1.0, max(0.0, (value - self.low) / (self.high - self.low))), 1)

    @property
    def ticks(self) -> list[float]:
        """Round numbers, at least three of them."""
        steps = (digit * 10.0**power for power in range(-1, 9) for digit in (1, 2, 2.5, 5))
        step = next((each for each in steps if (self.high - self.low) / each < MOST_TICKS), self.high)
        return [step * count for count in range(math.ceil(self.low / step), int(self.high / step) + 1)]


@dataclass(frozen=True)
class Figure:
    title: str
    x: Axis
    y: Axis
    path: str


def _axis(
    values: Sequence[float] | NDArray[np.float32],
    least: tuple[float, float],
    step: float,
    length: float,
    spared: float = 0,
) -> Axis:
    low, high = np.percentile(values, [spared, 100 - spared]) if len(values) else least
    return Axis(
        step * math.floor(min(low, least[0]) / step), step * math.ceil(max(high, least[1]) / step), length
    )


def trend(lane: Row, x: Axis) -> Figure:
    """The line is broken wherever a step is unknown."""
    least, steps, end_s = lane["least"], [], -math.inf
    y = _axis([value for _, value in lane["points"]], least, 1 if least[1] <= 1 else 10, TREND_SIZE[1])
    for time_s, value in lane["points"]:
        pen, end_s = "L" if time_s - end_s < 2 else "M", time_s + lane["step_s"]
        steps.append(f"{pen}{x.at(time_s)} {y.length - y.at(value):.1f}H{x.at(end_s)}")
    return Figure(lane["title"], x, y, "".join(steps))


def dated(
    title: str, values: Mapping[date, float | None], least: tuple[float, float]
) -> tuple[Figure, list[tuple[float, date]]] | None:
    """As `daily`, over any days, with a few of them for its axis. None if none has a value."""
    if all(value is None for value in values.values()):
        return None
    last = max(values)
    days = [last - timedelta(back) for back in range(max(7, (last - min(values)).days), -1, -1)]
    figure = daily(title, [values.get(day) for day in days], least)
    return figure, [(figure.x.at(place), day) for place, day in enumerate(days, 1)][
        :: -math.ceil(len(days) / 4)
    ]


def daily(title: str, values: Sequence[float | None], least: tuple[float, float]) -> Figure:
    """One dot for each day of a month that has a value."""
    known = {day: value for day, value in enumerate(values, 1) if value is not None}
    x, y = Axis(0, len(values) + 1, DAILY_SIZE[0]), _axis(list(known.values()), least, 10, DAILY_SIZE[1])
    return Figure(
        title, x, y, "".join(f"M{x.at(day)} {y.length - y.at(value):.1f}h0" for day, value in known.items())
    )


def scatter(
    title: str, points: Iterable[tuple[float, float]], least: Sequence[tuple[float, float]], step: float
) -> Figure:
    """One dot for each place, however many points fall on it."""
    a, b = np.fromiter(points, np.dtype((np.float32, 2))).T  # 8 bytes a beat, and nothing else grows
    x, y = (
        _axis(each, span, step, size, 0.1)
        for each, span, size in zip((a, b), least, SCATTER_SIZE, strict=True)
    )
    has_dot = np.zeros(np.add(SCATTER_SIZE, 1), bool)
    for part in (slice(start, start + POINTS_AT_ONCE) for start in range(0, len(a), POINTS_AT_ONCE)):
        across, up = (a[part] - x.low) / (x.high - x.low), (b[part] - y.low) / (y.high - y.low)
        is_inside = (across >= 0) & (across <= 1) & (up >= 0) & (up <= 1)
        places = np.rint([across * x.length, (1 - up) * y.length])[:, is_inside].astype(int)
        has_dot[places[0], places[1]] = True
    return Figure(title, x, y, "".join(f"M{left} {top}h0" for left, top in np.argwhere(has_dot).tolist()))


def time_ticks(x: Axis, past_midnight_s: float, text: Callable[[float], str]) -> list[tuple[float, str]]:
    step_s = next((step_s for step_s in TICK_STEPS_S if (x.high - x.low) / step_s <= 12), TICK_STEPS_S[-1])
    return [
        (x.at(time_s), text(time_s))
        for time_s in np.arange(x.low + -past_midnight_s % step_s, x.high, step_s)
    ]


def strip(ecg: dict[str, Any], start_s: float) -> dict[str, Any]:
    """In mm on the standard grid. A tall ECG is drawn at half the gain, as recorders do."""
    samples_uv = [sample for piece in ecg["pieces"] for sample in piece["samples_uv"]] or [0]
    low_uv, high_uv = np.percentile(samples_uv, [0.1, 99.9])
    gain, steps = MM_PER_MV / (1 + ((high_uv - low_uv) * MM_PER_MV / 1000 > STRIP_MM)), []
    for piece in ecg["pieces"]:
        lefts = (np.linspace(piece["start_s"], piece["end_s"], len(piece["samples_uv"])) - start_s) * MM_PER_S
        tops = (STRIP_MM / 2 - (np.array(piece["samples_uv"]) - (low_uv + high_uv) / 2) * gain / 1000).clip(
            0, STRIP_MM
        )
        steps.append("M" + " ".join(map("{:.2f} {:.2f}".format, lefts, tops)))
    marks = [(-math.inf, "")]
    for beat in sorted(ecg["beats"], key=lambda beat: beat["time_s"]):
        left_mm = round((beat["time_s"] - start_s) * MM_PER_S, 1)
        if beat["label"] in BEAT_MARKS and left_mm - marks[-1][0] >= MARK_MM:
            marks.append((left_mm, BEAT_MARKS[beat["label"]]))
    return {"start_s": start_s, "path": "".join(steps), "gain": gain, "marks": marks[1:]}
