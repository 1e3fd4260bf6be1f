"""Nights as the apnea network sees them, and as they might have been in someone else."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from models.apnea import ApneaInputs, minute_grid_s, on_grid
from models.arrays import Floats
from models.rr.series import IntervalWindow
from models.training.datasets import ApneaNight, corrected

AWAKE_HOURS = 3
LABEL_OFFSET_S = 15  # where in its minute a label holds best


def awake_hours(day_ms: Floats) -> ApneaNight:
    """Model-labelled: in the hours with a day's fastest heart, someone is up and has no apnea."""
    times_s = np.cumsum(day_ms) / 1000
    ends = times_s.searchsorted(times_s + AWAKE_HOURS * 3600)
    start = int((ends - np.arange(len(ends))).argmax())
    return ApneaNight("awake", "", day_ms[start : ends[start]], np.zeros(AWAKE_HOURS * 60))


class CorrectedNight:
    def __init__(self, source: ApneaNight, assets: Path) -> None:
        self.source = source
        self.intervals = [each for each in corrected(source.rr_ms, assets) if not each.irregular]
        times_s, rr_ms = np.array([(each.time_s, each.rr_ms) for each in self.intervals]).T.copy()
        self._whole = IntervalWindow(0, times_s[-1], times_s, rr_ms)

    def varied(self, rng: np.random.Generator) -> tuple[NDArray[np.float32], Floats]:
        """Inputs and labels, with other cycle lengths and depths, sinus arrhythmia, rate and timing noise."""
        stretch, shift_s, labels = np.exp(rng.uniform(-0.2, 0.2)), rng.uniform(-6, 6), self.source.is_apnea
        minutes = int(len(labels) * stretch)
        log_rr, _, known = on_grid(self._whole, (minute_grid_s(0, minutes) + shift_s) / stretch)
        level, slow = log_rr.mean(), uniform_filter1d(log_rr, 9)
        swing = slow - level + (log_rr - slow) * np.exp(rng.uniform(-0.4, 0.4))
        log_rr = level + rng.normal(0, 0.15) + swing * np.exp(rng.uniform(-0.6, 0.6))
        log_rr += rng.normal(0, rng.uniform(0, 0.006), len(log_rr))
        if rng.random() < 0.3:  # the link drops now and then
            known *= np.repeat(rng.random(2 * minutes) > 0.03, len(known) // (2 * minutes))
        inputs = ApneaInputs()(log_rr, np.diff(log_rr, prepend=log_rr[0]).clip(-0.3, 0.3), known)
        moments_s = (60 * np.arange(minutes) + LABEL_OFFSET_S + shift_s) / stretch
        return inputs.astype(np.float32), np.interp(
            moments_s, 60 * np.arange(len(labels)) + LABEL_OFFSET_S, labels
        )
