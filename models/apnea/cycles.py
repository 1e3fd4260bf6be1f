"""Describes the rhythm around each minute by its spectrum and the shape of its cycles.

With so few nights to learn from, these carry over to another clinic better than a network's own do.
"""

import numpy as np

from models.apnea.rhythm import GRID_HZ, MINUTE_POINTS, RunningMean
from models.apnea.surges import SurgeCounter
from models.signals.arrays import Floats
from models.signals.windows import moving_mean

# Each view's points, how many points before the newest it ends, and its bands' edges in Hz.
VIEWS = (
    (128, 92, (0.015, 0.04, 0.08, 0.15, 0.25, 0.45)),  # the minute itself
    (320, 0, (0.006, 0.014, 0.024, 0.035, 0.05, 0.08, 0.15, 0.25, 0.45)),
    (720, 0, (0.003, 0.01, 0.016, 0.024, 0.035, 0.05, 0.08, 0.15, 0.45)),
)
BREATHING_HZ, CYCLING_HZ = (0.15, 0.45), (0.012, 0.045)
MEANS_MINUTES, NIGHT_MINUTES = (3, 10), 90
FORGOTTEN_MINUTES = 15  # without a beat, after which the next is another night's first
MEASURES = 73
FEATURES = 4 * MEASURES + 15
_KEPT_POINTS = max(points + back for points, back, _ in VIEWS)
_FREQUENCIES_HZ = np.fft.rfftfreq(1024, 1 / GRID_HZ)


class CycleFeatures:
    """Each measure as it is; it and its last minutes' means against the wearer's night; and the hour."""

    def __init__(self) -> None:
        self._past = np.full(_KEPT_POINTS, np.nan)
        self._night, *self._recent = (RunningMean(each, MEASURES) for each in (NIGHT_MINUTES, *MEANS_MINUTES))
        self._surges = SurgeCounter()
        self._worn_minutes = self._silent_minutes = 0

    @property
    def has_begun(self) -> bool:
        return not np.isnan(self._past[-1])

    def __call__(self, log_rr: Floats, known: Floats) -> Floats:
        """A row for each whole minute of the grid's next points."""
        series = self._bridged(log_rr, known)
        ends = _KEPT_POINTS + MINUTE_POINTS * np.arange(1, len(log_rr) // MINUTE_POINTS + 1)

        def windows(points: int, back: int) -> Floats:
            return np.array([series[end - points : end] for end in (ends - back).tolist()])

        shares, measures = known.reshape(-1, MINUTE_POINTS).mean(axis=1), _steepest(windows(200, 16))
        for points, back, edges_hz in VIEWS:
            swings = windows(points, back)
            swings = swings - swings.mean(axis=1, keepdims=True)
            measures += [*_spectrum(swings, edges_hz), *_shape(swings)]
        minutes = windows(MINUTE_POINTS, 0)
        counts = self._surges(windows(MINUTE_POINTS + SurgeCounter.PAST_POINTS, 0), shares > 0)
        rows = np.array([*measures, *_spread(minutes), shares, *counts])
        night, worn = self._night(rows, shares), np.array([*map(self._worn_for, shares.tolist())])
        against_night = [each - night for each in (rows, *(mean(rows, shares) for mean in self._recent))]
        hour = [np.exp(-worn / 15), np.exp(-worn / 90), np.minimum(worn / 420, 1)]
        cycling = [np.sqrt(each[-len(counts) :].clip(0)) for each in (night, night + against_night[-1])]
        return np.vstack([rows, *against_night, *cycling, hour]).T

    def _worn_for(self, share: float) -> int:
        self._silent_minutes = 0 if share else self._silent_minutes + 1
        self._worn_minutes = self._worn_minutes + 1 if self._silent_minutes < FORGOTTEN_MINUTES else 0
        return self._worn_minutes

    def _bridged(self, log_rr: Floats, known: Floats) -> Floats:
        """What was kept and what is new. A gap holds the last value; before any, the first stands in."""
        if not self.has_begun:
            if not known.any():
                return np.zeros(_KEPT_POINTS + len(log_rr))
            self._past[:] = log_rr[known.argmax()]
        last_known = np.maximum.accumulate(np.where(known > 0, 1 + np.arange(len(known)), 0))
        series = np.concatenate([self._past, np.concatenate([self._past[-1:], log_rr])[last_known]])
        self._past = series[-_KEPT_POINTS:]
        return series


def _spectrum(swings: Floats, edges_hz: tuple[float, ...]) -> list[Floats]:
    """Each band's log power against their mean; that mean; and how spread and how fast two bands are."""
    power = np.abs(np.fft.rfft(swings * np.sqrt(np.hanning(swings.shape[1])), 1024)) ** 2 / swings.shape[1]
    bands = np.log(np.add.reduceat(power, _FREQUENCIES_HZ.searchsorted(edges_hz), axis=1)[:, :-1] + 1e-4).T
    measures = [*(bands - bands.mean(axis=0)), bands.mean(axis=0)]
    for band_hz in (BREATHING_HZ, CYCLING_HZ):
        band = slice(*_FREQUENCIES_HZ.searchsorted(band_hz))
        shares = power[:, band] + 1e-9
        shares /= shares.sum(axis=1, keepdims=True)
        measures += [-(shares * np.log(shares)).sum(axis=1), (shares * _FREQUENCIES_HZ[band]).sum(axis=1)]
    return measures


def _shape(swings: Floats) -> list[Floats]:
    """Apnea slows the heart gently and ends in a surge, and sinus arrhythmia waxes and wanes with it."""
    slow = moving_mean(swings, 9)
    breathing = moving_mean(np.abs(swings - slow), 15)
    level, slope, depth = map(_standardised, (slow, slow[:, 8:] - slow[:, :-8], breathing))
    lag = 6 * GRID_HZ
    products = (level * level * level, slope * slope * slope, depth * level)
    lagged = (depth[:, lag:] * level[:, :-lag], depth[:, :-lag] * level[:, lag:])
    return [
        *(each.mean(axis=1) for each in (*products, *lagged)),
        np.log(np.square(np.square(slope)).mean(axis=1) + 0.1),
        breathing.std(axis=1) / (breathing.mean(axis=1) + 1e-4),
    ]


def _steepest(log_rr: Floats) -> list[Floats]:
    """The largest surge and slowing in ten seconds, and the level."""
    slow = moving_mean(log_rr, 9)
    changes = slow[:, 10 * GRID_HZ :] - slow[:, : -10 * GRID_HZ]
    return [*np.log(0.005 + np.abs([changes.min(axis=1), changes.max(axis=1)])), log_rr.mean(axis=1)]


def _spread(log_rr: Floats) -> list[Floats]:
    steps = np.abs(np.diff(log_rr))
    sizes = np.log(1e-3 + np.array([steps.mean(axis=1), steps.max(axis=1), log_rr.std(axis=1)]))
    return [*sizes, *np.sort(log_rr)[:, [0, MINUTE_POINTS // 2, -1]].T]


def _standardised(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.sqrt(np.square(centred).mean(axis=1, keepdims=True)) + 1e-4), np.float64)
