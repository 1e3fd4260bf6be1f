"""Follows breathing: its rate, wave, breaths and effort, and whether it has stopped."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.age import ADULT, Norms
from models.breathing.effort import FLAT, PAUSE_S, STILL_BREATHING, Effort
from models.breathing.methods import FUSED, sources_for
from models.breathing.source import GRID_HZ, MIN_COVERAGE, POINTS, WINDOW_S, Sign, Signals, Source, grid_s
from models.breathing.spectrum import Peak, RateTracker, without_drift
from models.breathing.wave import DELAY_S, Breath, BreathCounter, WaveMaker, WavePiece
from models.rr.series import Interval, IntervalHistory, Result
from models.signals.arrays import Floats
from models.signals.samples import Samples
from models.sleep.activity import Activity, Position

EVERY_S = 10
MIN_CONFIDENCE = 0.07  # noise in many signals together seldom reaches this
MIN_CONFIDENCE_ALONE = 0.25  # and in one signal, this
PAUSE_COVERAGE = 0.9
MOVING_SHARE = 0.2


@dataclass(slots=True)
class Breathing:
    time_s: float
    rate_bpm: float | None = None  # over the minute before
    confidence: float | None = None  # 0 to 1
    basis: Literal["ecg", "accelerometer", "rr"] | None = None  # intervals alone are the weakest
    effort: float | None = None  # over `PAUSE_S`; 1 is usual for the last five minutes


@dataclass(slots=True)
class Stillness:
    """For each sign that has shown breathing clearly of late: its size in the last `PAUSE_S`."""

    sizes: dict[Sign, float]
    latest: float | None = None  # the largest in the last `EVERY_S`, but for the rhythm's

    @property
    def flat_signs(self) -> list[Sign]:
        """None are if another shows breathing going on. The rhythm cannot: it swings in a pause too."""
        if any(size > STILL_BREATHING for sign, size in self.sizes.items() if sign is not Sign.RHYTHM):
            return []
        return [sign for sign, size in self.sizes.items() if size < FLAT]


@dataclass(slots=True)
class _View:
    source: Source
    effort: Effort
    signals: Signals
    waves: Floats

    @property
    def lasting(self) -> Floats:
        return self.waves[: self.signals.lasting]


class BreathingMonitor:
    """A source's method gives the rate by counting breaths; the fused one, from the spectrum."""

    def __init__(self, method: str = FUSED, norms: Norms = ADULT, low_pass_hz: float | None = None) -> None:
        self._sources = [(source, Effort()) for source in sources_for(method, low_pass_hz)]
        self._counts = method != FUSED
        self._good = IntervalHistory()
        self._tracker, self._maker, self._counter = (
            RateTracker(norms.breathing_range_bpm),
            WaveMaker(),
            BreathCounter(),
        )
        self._position: Position | None = None
        self._wave_until_s = 0.0
        self.latest = Breathing(0.0)
        self.stillness: Stillness | None = None  # None when a pause could not be seen

    def on_results(self, results: Sequence[Result]) -> None:
        self._good.extend([each for each in results if isinstance(each, Interval) and each.reliable])
        for source, _ in self._sources:
            source.on_results(results)

    def forget_beats(self) -> None:
        """They were not what they seemed. Nothing is said until enough new ones have come."""
        self._good = IntervalHistory()
        self.latest, self.stillness = Breathing(self.latest.time_s), None

    def on_ecg(self, leads_uv: Samples, rate_hz: float) -> None:
        for source, _ in self._sources:
            source.on_ecg(leads_uv, rate_hz)

    def on_acceleration(self, axes_mg: Samples) -> None:
        for source, _ in self._sources:
            source.on_acceleration(axes_mg)

    def advance(self, time_s: float, activity: Activity | None) -> list[Breathing | WavePiece | Breath]:
        """Call every `EVERY_S`, with the activity of the last `PAUSE_S`."""
        self._notice_turning(activity)
        self.latest, self.stillness = Breathing(time_s), None
        views = self._views(time_s)
        if not views or (peak := self._peak(views)) is None:
            return [self.latest]
        is_clear = peak.confidence >= (MIN_CONFIDENCE if len(peak.agreement) > 1 else MIN_CONFIDENCE_ALONE)
        was_flat = self._judge_stillness(views, time_s, activity)
        agreement = peak.agreement
        for view in views:
            if not was_flat or not len(view.effort.clarity):  # a pause must not become what is usual
                view.effort.learn(view.lasting, agreement[: view.signals.lasting])
            agreement = agreement[len(view.waves) :]
        believed = [view.effort.relative(view.lasting)[0] for view in views if view.effort.is_believed]
        pieces = [self._wave(views, peak, time_s)] if is_clear or believed else []
        breaths = [breath for piece in pieces for breath in self._counter.push(piece)]
        rate_bpm = self._counter.rate_bpm() if self._counts else peak.rate_bpm
        effort = sum(believed) / len(believed) if believed else None
        if is_clear and rate_bpm and not was_flat:
            self.latest = Breathing(time_s, rate_bpm, peak.confidence, _basis(views), effort)
        else:
            self.latest = Breathing(time_s, None, peak.confidence, None, effort)
        return [self.latest, *pieces, *breaths]

    def _notice_turning(self, activity: Activity | None) -> None:
        if activity and activity.position is not self._position:
            self._position = activity.position
            for _, effort in self._sources:
                effort.forget()

    def _views(self, time_s: float) -> list[_View]:
        if time_s < WINDOW_S or self._good.coverage(time_s - WINDOW_S, time_s) < MIN_COVERAGE:
            return []
        found = ((source, effort, source.signals(time_s)) for source, effort in self._sources)
        return [
            _View(source, effort, seen, without_drift(seen.rows)) for source, effort, seen in found if seen
        ]

    def _peak(self, views: list[_View]) -> Peak | None:
        limits = np.array(
            [(view.signals.fastest_bpm, view.signals.trust) for view in views for _ in range(len(view.waves))]
        )
        return self._tracker.peak(np.concatenate([view.waves for view in views]), limits[:, 0], limits[:, 1])

    def _judge_stillness(self, views: list[_View], time_s: float, activity: Activity | None) -> bool:
        is_good = self._good.coverage(time_s - PAUSE_S, time_s) >= PAUSE_COVERAGE
        believed = [view for view in views if view.effort.is_believed]
        if believed and is_good and not (activity and activity.moving_share > MOVING_SHARE):
            sizes = {view.source.sign: view.effort.relative(view.lasting) for view in believed}
            latest = max((each[2] for sign, each in sizes.items() if sign is not Sign.RHYTHM), default=None)
            self.stillness = Stillness({sign: each[1] for sign, each in sizes.items()}, latest)
        return self.stillness is not None and bool(self.stillness.flat_signs)

    def _wave(self, views: list[_View], peak: Peak, time_s: float) -> WavePiece:
        wave = self._maker.wave(
            np.concatenate([view.lasting / view.effort.usual_size[:, None] for view in views]),
            np.concatenate([view.signals.trust * view.effort.weights for view in views]) + 1e-12,
            np.array(
                [view.source.rises_on_inspiration for view in views for _ in range(view.signals.lasting)],
                np.float64,
            ),
            peak.rate_bpm,
            time_s,
        )
        start = max(0, round((self._wave_until_s - time_s) * GRID_HZ) + POINTS)
        self._wave_until_s = time_s - DELAY_S
        return WavePiece(
            float(grid_s(time_s)[start]), tuple(wave[start : -DELAY_S * GRID_HZ].round(2).tolist())
        )


def _basis(views: list[_View]) -> Literal["ecg", "accelerometer", "rr"]:
    signs = {view.source.sign for view in views}
    return "ecg" if signs & {Sign.QRS, Sign.MUSCLE} else "accelerometer" if Sign.CHEST in signs else "rr"
