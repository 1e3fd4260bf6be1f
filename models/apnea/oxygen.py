"""Apnea from the oxygen's swings, together with the heart's opinion where there is one."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from models.apnea.detector import MIN_COVERAGE
from models.apnea.rhythm import LOOK_AHEAD_S, RunningMean
from models.assets import ASSETS
from models.signals.arrays import Floats
from models.signals.network import Network
from models.signals.windows import moving_max, moving_mean

OXYGEN_FILE = "apnea_oxygen.onnx"
BEFORE_S = 240  # the minute's start
WINDOW_S = BEFORE_S + 60 + int(LOOK_AHEAD_S)
# From the minute's start. The finger shows an apnea about half a minute late.
VIEWS_S = ((-45, 15), (-15, 45), (15, 75), (48, 108), (0, 108), (-BEFORE_S, 108))
BANDS_HZ = (0.004, 0.01, 0.02, 0.035, 0.06)
SMOOTHED_S = 9  # oximeters differ in how they average, and in little that is slower
LEAST_HEART_LOGIT = -3.0  # a paced or medicated heart is calmer than any that was learnt from
MEANS_MINUTES = (4, 15, 90)
MEASURES = 6 * len(VIEWS_S) + len(BANDS_HZ) - 1


def is_covered(windows_percent: Floats) -> Floats:
    """1 for each row that has enough of its minute, and of what follows it."""
    return np.asarray(np.isfinite(windows_percent[:, BEFORE_S:]).mean(axis=1) >= MIN_COVERAGE, np.float64)


class OxygenFeatures:
    """Each measure as it is, and over the last minutes."""

    def __init__(self) -> None:
        self._oxygen, self._heart = (
            [RunningMean(each, rows) for each in MEANS_MINUTES] for rows in (MEASURES, 1)
        )

    def __call__(self, windows_percent: Floats, heart_logits: Floats) -> Floats:
        """A row for each minute. In both, NaN is unknown."""
        rows, known = _measures(_bridged(windows_percent)), is_covered(windows_percent)
        # The heart's come several times over, as training blurs each feature, and they are few.
        return np.vstack(
            [rows, *(mean(rows, known) for mean in self._oxygen), *3 * self._of_heart(heart_logits)]
        ).T

    def _of_heart(self, logits: Floats) -> list[Floats]:
        heart, known = np.nan_to_num(logits).clip(LEAST_HEART_LOGIT)[None], np.isfinite(logits) * 1.0
        return [heart, *(known * mean(heart, known) for mean in self._heart), known]


class OxygenApnea:
    """It remembers the night so far, so it must be asked in order."""

    def __init__(self, assets: Path = ASSETS) -> None:
        self._network, self._features = Network(assets / OXYGEN_FILE), OxygenFeatures()

    def __call__(self, windows_percent: Floats, heart_logits: Sequence[float | None]) -> list[float | None]:
        """Each minute's logit. With too little oxygen it is the heart's alone."""
        logits, places = [*heart_logits], np.flatnonzero(is_covered(windows_percent))
        if len(places):
            features = self._features(windows_percent[places], np.array(logits, np.float64)[places])
            for place, (logit,) in zip(places.tolist(), self._network.each(features).tolist(), strict=True):
                logits[place] = logit
        return logits


def _bridged(windows: Floats) -> Floats:
    """A gap holds the last value; before any, the first stands in."""
    is_known = np.isfinite(windows)
    places = np.where(is_known, np.arange(WINDOW_S), is_known.argmax(axis=1, keepdims=True))
    return np.nan_to_num(np.take_along_axis(windows, np.maximum.accumulate(places, axis=1), axis=1), nan=96)


def _measures(windows: Floats) -> Floats:
    smooth = moving_mean(windows, SMOOTHED_S)
    changes = smooth - np.pad(smooth, ((0, 0), (12, 0)), "edge")[:, :-12]
    under = moving_max(smooth, 61) - smooth
    sizes = []
    for view in (slice(BEFORE_S + start_s, BEFORE_S + end_s) for start_s, end_s in VIEWS_S):
        own, steps = smooth[:, view], changes[:, view]
        sizes += [np.ptp(own, axis=1), 2 * own.std(axis=1), 2 * under[:, view].mean(axis=1)]
        sizes += [steps.max(axis=1), -steps.min(axis=1), 3 * np.abs(steps).mean(axis=1)]
    swings = (smooth - smooth.mean(axis=1, keepdims=True)) * np.sqrt(np.hanning(WINDOW_S))
    edges = np.fft.rfftfreq(WINDOW_S).searchsorted(BANDS_HZ)
    bands = np.add.reduceat(np.abs(np.fft.rfft(swings)) ** 2, edges, axis=1)[:, :-1].T
    return np.asarray(np.log(0.7 + np.vstack([sizes, 6 * np.sqrt(bands) / WINDOW_S]).clip(0)), np.float64)
