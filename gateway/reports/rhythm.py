"""What a Holter report opens with, in all and for each hour. docs/files.md defines each figure."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gateway.reports.selection import Selection
from models.beats.beat import GOOD_QUALITY

RATE_INTERVALS = 8
PAUSE_MS = 2000
QRS_S, T_WAVE_S = 0.1, 0.6
SAME_SERIES_S = 0.05
HOUR_S = 3600


class Moment(NamedTuple):
    """A figure, and the middle of the ECG that shows it."""

    value: float
    time_s: float


@dataclass(slots=True)
class Tally:
    """Of one stretch of time."""

    beats: int = 0
    pvcs: int = 0
    pacs: int = 0
    couplets: int = 0
    runs: int = 0
    pauses: int = 0
    ecg_beats: int = 0
    intervals: int = 0
    corrected: int = 0
    total_ms: float = 0
    irregular_ms: float = 0
    moments: dict[str, Moment] = field(default_factory=dict)

    def note(self, name: str, value: float, time_s: float, sign: int = 1) -> None:
        """Keeps the first of the largest or, with a sign of -1, of the smallest."""
        if name not in self.moments or sign * value > sign * self.moments[name].value:
            self.moments[name] = Moment(value, time_s)

    def add(self, other: "Tally") -> None:
        for name in Tally.__slots__[:-1]:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        for name, moment in other.moments.items():
            self.note(name, *moment, -1 if name == "min_bpm" else 1)

    def figures(self) -> dict[str, Any]:
        """None is unknown. With no ECG, a pause cannot be told from a missed beat."""
        extremes = {name: self.moments.get(name) for name in ("min_bpm", "max_bpm")}
        longest = self.moments.get("pause")
        return {
            **{name: moment and round(moment.value, 1) for name, moment in extremes.items()},
            "mean_bpm": round(60_000 * self.intervals / self.total_ms, 1) if self.total_ms else None,
            "pauses": self.pauses if self.ecg_beats else None,
            "longest_pause_s": round(longest.value, 2) if longest else 0.0 if self.ecg_beats else None,
            "pvc_percent": _percent(self.pvcs, self.beats),
            "pac_percent": _percent(self.pacs, self.beats),
            "couplets": self.couplets,
            "runs": self.runs,
            "irregular_percent": _percent(self.irregular_ms, self.total_ms),
            "corrected_percent": _percent(self.corrected, self.intervals),
        }


class Rhythm:
    """Reads the beats once, and holds one tally for each step of time, counted from `zero_s`."""

    def __init__(self, selection: Selection, zero_s: float = 0.0, step_s: float = HOUR_S) -> None:
        self._zero_s, self._step_s = zero_s, step_s
        self._tallies: dict[float, Tally] = defaultdict(Tally)
        self._count_beats(selection)
        self._count_intervals(selection)
        self.steps = [(zero_s + step * step_s, tally) for step, tally in sorted(self._tallies.items())]
        self.whole = Tally()
        for _, tally in self.steps:
            self.whole.add(tally)

    def _at(self, time_s: float) -> Tally:
        return self._tallies[(time_s - self._zero_s) // self._step_s]

    def _count_beats(self, selection: Selection) -> None:
        run_s: list[float] = []  # the first and the last of the present PVCs
        run, was_clear = 0, False
        for time_s, rr_ms, label, quality in selection.values("beats", "rr_ms, label, quality"):
            if run and (label != "pvc" or rr_ms is None):
                self._end_run(run, *run_s)
                run = 0
            if label == "artifact":
                was_clear = False
                continue
            tally, is_clear = self._at(time_s), quality is not None and quality >= GOOD_QUALITY
            tally.beats, tally.ecg_beats = tally.beats + 1, tally.ecg_beats + (quality is not None)
            if label == "pvc":
                tally.pvcs, run, run_s = tally.pvcs + 1, run + 1, [run_s[0] if run else time_s, time_s]
            elif label == "pac":
                tally.pacs += 1
            if label != "normal":
                tally.note(label, quality or 0, time_s)
            # Noise hides beats, and leaves those around it unclear.
            is_long = rr_ms and rr_ms >= PAUSE_MS and is_clear and was_clear
            if is_long and not _could_hide_beats(selection, time_s - rr_ms / 1000, time_s):
                tally.pauses += 1
                tally.note("pause", rr_ms / 1000, time_s - rr_ms / 2000)
            was_clear = is_clear
        if run:
            self._end_run(run, *run_s)

    def _end_run(self, count: int, first_s: float, last_s: float) -> None:
        tally = self._at(first_s)
        tally.couplets, tally.runs = tally.couplets + (count == 2), tally.runs + (count > 2)
        if count > 1:
            tally.note("couplet" if count == 2 else "run", count, min((first_s + last_s) / 2, first_s + 2))

    def _count_intervals(self, selection: Selection) -> None:
        recent_ms: deque[float] = deque(maxlen=RATE_INTERVALS)
        last_s, irregular = -math.inf, 0
        for time_s, rr_ms, origin, is_irregular in selection.values(
            "nn", "rr_ms, origin, irregular", "reliable"
        ):
            if abs(time_s - last_s - rr_ms / 1000) > SAME_SERIES_S:
                recent_ms.clear()
            recent_ms.append(rr_ms)
            tally, last_s, irregular = self._at(time_s), time_s, irregular + 1 if is_irregular else 0
            tally.intervals, tally.total_ms = tally.intervals + 1, tally.total_ms + rr_ms
            tally.corrected += origin == "corrected"
            if irregular:
                tally.irregular_ms += rr_ms
                tally.note("irregular", min(irregular, 30), time_s)
            if len(recent_ms) == RATE_INTERVALS:
                span_s = sum(recent_ms) / 1000
                tally.note("min_bpm", rate_bpm := 60 * RATE_INTERVALS / span_s, time_s - span_s / 2, -1)
                tally.note("max_bpm", rate_bpm, time_s - span_s / 2)


def _could_hide_beats(selection: Selection, first_s: float, last_s: float) -> bool:
    """Whether the ECG between two beats swings as far as they do, as when the amplifier saturates."""

    def swing_uv(start_s: float, end_s: float) -> float:
        blocks = selection.widened().between(start_s, end_s).blocks()
        extremes_uv = [float(pick(each.samples_uv)) for each in blocks for pick in (np.min, np.max)]
        return max(extremes_uv, default=0) - min(extremes_uv, default=0)

    beat_uv = min(swing_uv(time_s - QRS_S, time_s + QRS_S) for time_s in (first_s, last_s))
    return swing_uv(first_s + T_WAVE_S, last_s - QRS_S) > beat_uv


def _percent(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 2) if whole else None
