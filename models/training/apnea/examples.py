"""Nights as the apnea networks see them, and as they might have been in someone else."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from models.apnea.detector import ApneaDetector
from models.apnea.rhythm import LOOK_AHEAD_S, minute_grid_s, on_grid
from models.assets import ASSETS
from models.rr.series import IntervalHistory, IntervalWindow
from models.signals.arrays import Floats
from models.training.apnea.nights import SHORTEST_EVENT_S, ApneaNight, in_folds, marked_nights
from models.training.datasets import corrected, healthy_days

AWAKE, AWAKE_HOURS = "awake", 3


def awake_hours(day_ms: Floats, person: str) -> ApneaNight:
    """Model-labelled: in the hours with a day's fastest heart, someone is up and has no apnea."""
    times_s = np.cumsum(day_ms) / 1000
    ends = times_s.searchsorted(times_s + AWAKE_HOURS * 3600)
    start = int((ends - np.arange(len(ends))).argmax())
    return ApneaNight(AWAKE, person, person, day_ms[start : ends[start]], np.zeros(AWAKE_HOURS * 60))


class CorrectedNight:
    def __init__(self, source: ApneaNight) -> None:
        self.source = source
        self._intervals = [each for each in corrected(source.rr_ms, ASSETS) if not each.irregular]
        times_s, rr_ms = np.array([(each.time_s, each.rr_ms) for each in self._intervals]).T.copy()
        self._grid_s = minute_grid_s(-120, len(source.is_apnea) + 4)
        self._log_rr, _, self._known = on_grid(IntervalWindow(0, times_s[-1], times_s, rr_ms), self._grid_s)

    def judged(self, assets: Path) -> Floats:
        """Each minute's probability, as a running gateway would give it; NaN where it gives none."""
        detector, history, waiting = ApneaDetector(assets), IntervalHistory(), self._intervals[::-1]
        probabilities = []
        for start_s in range(0, 60 * len(self.source.is_apnea), 60):
            while waiting and waiting[-1].time_s < start_s + 62 + LOOK_AHEAD_S:
                history.add(waiting.pop())
            probabilities.append(detector.probability(history, start_s))
        return np.array(probabilities, np.float64)

    def varied(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Log RR, where it is known, and labels: with other cycles, sinus arrhythmia, rate and noise."""
        most_shift_s = 6 if self.source.in_event is None else 30
        stretch, shift_s = np.exp(rng.uniform(-0.2, 0.2)), rng.uniform(-most_shift_s, most_shift_s)
        minutes = int(len(self.source.is_apnea) * stretch)
        grid_s = (minute_grid_s(0, minutes) + shift_s) / stretch
        log_rr, known = (np.interp(grid_s, self._grid_s, each) for each in (self._log_rr, self._known))
        level, slow = log_rr.mean(), uniform_filter1d(log_rr, 9)
        swing = slow - level + (log_rr - slow) * np.exp(rng.uniform(-0.4, 0.4))
        log_rr = level + rng.normal(0, 0.15) + swing * np.exp(rng.uniform(-0.6, 0.6))
        log_rr += rng.normal(0, rng.uniform(0, 0.005), len(log_rr))
        if rng.random() < 0.3:  # the link drops now and then
            known *= np.repeat(rng.random(2 * minutes) > 0.03, len(known) // (2 * minutes))
        moments_s = (60 * np.arange(minutes) + self.source.label_at_s + shift_s) / stretch
        return log_rr, known.round(), self._labels_at(moments_s)

    def _labels_at(self, moments_s: Floats) -> Floats:
        labels, in_event = self.source.is_apnea, self.source.in_event
        if in_event is None:
            return np.interp(moments_s, 60 * np.arange(len(labels)) + self.source.label_at_s, labels)
        event_s = np.interp(moments_s, np.arange(len(in_event)), 60 * uniform_filter1d(in_event, 60))
        return np.interp(event_s, [0, 2 * SHORTEST_EVENT_S], [0, 1])


@cache
def corrected_nights(data: Path) -> list[CorrectedNight]:
    """Of every database, and the healthy people's waking hours."""
    awake = [awake_hours(day, str(person)) for person, day in enumerate(healthy_days(data))]
    return [CorrectedNight(night) for night in marked_nights(data) + in_folds(awake)]
