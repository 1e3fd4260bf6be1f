"""Nights as the apnea networks see them, and as they might have been in someone else."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from models.apnea.detector import ApneaDetector, Logits, seen_of_minute
from models.apnea.rhythm import LOOK_AHEAD_S, minute_grid_s, on_grid
from models.assets import ASSETS
from models.rr.series import IntervalHistory, IntervalWindow
from models.signals.arrays import Floats
from models.signals.windows import moving_sum
from models.training.apnea.nights import ASLEEP, SHORTEST_EVENT_S, WAKE, ApneaNight, in_folds, marked_nights
from models.training.datasets import corrected, healthy_days

DAYS = "nsr2db"
UP_MINUTES, ASLEEP_MINUTES = 180, 240
STAGE_AT_S = 20  # in its minute


def healthy_day(day_ms: Floats, person: str) -> ApneaNight:
    """Model-labelled: someone is up, with no apnea, in a day's fastest hours, and asleep in its slowest."""
    beats = np.bincount((np.cumsum(day_ms) // 60_000).astype(int))[:-1].astype(np.float64)
    beats = np.where(beats < np.median(beats) / 2, np.median(beats), beats)  # a gap is no sleep
    stages = np.where(uniform_filter1d(beats, 60) > np.quantile(beats, 0.6), WAKE, np.nan)
    for minutes, pick, stage in ((UP_MINUTES, np.argmax, WAKE), (ASLEEP_MINUTES, np.argmin, ASLEEP)):
        stages[pick(moving_sum(beats, minutes)) :][:minutes] = stage
    return ApneaNight(
        DAYS, person, person, day_ms, np.where(stages == WAKE, 0, np.nan), stages=stages.repeat(2)
    )


class CorrectedNight:
    def __init__(self, source: ApneaNight) -> None:
        self.source = source
        self._intervals = [each for each in corrected(source.rr_ms, ASSETS) if not each.irregular]
        times_s, rr_ms = np.array([(each.time_s, each.rr_ms) for each in self._intervals]).T.copy()
        self._grid_s = minute_grid_s(-120, len(source.is_apnea) + 4)
        self._log_rr, _, self._known = on_grid(IntervalWindow(0, times_s[-1], times_s, rr_ms), self._grid_s)
        by_apnea = np.where(source.is_apnea == 1, ASLEEP, np.nan).repeat(2)
        self._stages = by_apnea if source.stages is None else source.stages

    def judged(self, assets: Path) -> Floats:
        """Each minute's `Logits`, as a running gateway would give them; NaN where it gives none."""
        history, waiting, seen = IntervalHistory(), self._intervals[::-1], []
        for start_s in range(0, 60 * len(self.source.is_apnea), 60):
            while waiting and waiting[-1].time_s < start_s + 62 + LOOK_AHEAD_S:
                history.add(waiting.pop())
            seen.append(seen_of_minute(history, start_s))
        return np.array([each or [np.nan] * len(Logits._fields) for each in ApneaDetector(assets)(seen)])

    def varied(self, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
        """Log RR, where it is known, and rows of apnea and stage: with other cycles, rate and noise."""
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
        epochs = (60 * np.arange(minutes) + STAGE_AT_S + shift_s) / stretch // 30
        stages = self._stages[epochs.astype(int).clip(0, len(self._stages) - 1)]
        return log_rr, known.round(), np.c_[self._labels_at(moments_s), stages]

    def _labels_at(self, moments_s: Floats) -> Floats:
        labels, in_event = self.source.is_apnea, self.source.in_event
        if in_event is None:
            return np.interp(moments_s, 60 * np.arange(len(labels)) + self.source.label_at_s, labels)
        event_s = np.interp(moments_s, np.arange(len(in_event)), 60 * uniform_filter1d(in_event, 60))
        return np.interp(event_s, [0, 2 * SHORTEST_EVENT_S], [0, 1])


@cache
def corrected_nights(data: Path) -> list[CorrectedNight]:
    """Of every database, and the healthy people's days."""
    days = [healthy_day(day, str(person)) for person, day in enumerate(healthy_days(data))]
    return [CorrectedNight(night) for night in marked_nights(data) + in_folds(days)]
