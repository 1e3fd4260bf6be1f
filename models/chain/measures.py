"""Runs the models that follow beat detection, each on its own schedule."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from models.activity import Activity, ActivityMeter
from models.age import Norms
from models.apnea.detector import THRESHOLD, ApneaDetector
from models.apnea.rhythm import LOOK_AHEAD_S
from models.beats.beat import Beat
from models.breathing.methods import FUSED, why_unsuited
from models.breathing.monitor import EVERY_S, Breathing, BreathingMonitor
from models.breathing.wave import Breath, WavePiece
from models.chain.heart import HeartAnalysis, HeartSigns
from models.chain.results import Minute
from models.chain.stage import Stage
from models.chain.timeline import Second
from models.hrv import WINDOW_S, Hrv, hrv_indices
from models.pulse import STALE_S, Pulse
from models.rr.correctors import CORRECTORS
from models.rr.series import Interval, IntervalHistory, Label, LabelledBeat, Result

MINUTE_DECIDED_AFTER_S = 60 + LOOK_AHEAD_S + 8  # from its start; the 8 s let correction catch up
MIN_RATE_COVERAGE = 0.5
RECENT_ACTIVITY_S = 30

Measure = Result | Breathing | Breath | WavePiece | Minute

log = logging.getLogger(__name__)


class Measures:
    """From a timeline's beats and seconds: labels, corrected intervals, breathing and minutes."""

    def __init__(
        self, correction: str, breathing_method: str, norms: Norms, on_failure: Callable[[str], None]
    ) -> None:
        self._corrector = Stage("RR correction", partial(CORRECTORS[correction], norms), on_failure)
        self._wanted = self._method = breathing_method
        self._band_hz: tuple[float, float | None] = (0.0, None)
        self._breathing = Stage(
            "breathing", lambda: BreathingMonitor(self._method, norms, self._band_hz[1]), on_failure
        )
        self._activity = Stage("movement", ActivityMeter, on_failure)
        self._apnea = Stage("apnea", ApneaDetector, on_failure)
        self._variability = Stage("HRV", lambda: hrv_indices, on_failure)
        self._irregular = IntervalHistory()
        self._follows_false_beat = False
        self._next_minute_s = 0.0
        self.heart, self.history = HeartAnalysis(norms, on_failure), IntervalHistory()
        self.recent_activity: Activity | None = None
        self.hrv: Hrv | None = None  # of the last minute that was decided
        self.is_irregular = False  # likewise

    @property
    def breathing(self) -> BreathingMonitor:
        return self._breathing.model

    def on_beat(self, beat: Beat) -> tuple[Beat | None, list[Result]]:
        """The beat as it was used, or None if it is no beat at all; and what has now been decided."""
        beat, is_false = self.heart.on_beat(beat)
        if is_false:
            self._follows_false_beat = True
            return None, [*self._flush(), LabelledBeat(beat, Label.ARTIFACT)]
        if self._follows_false_beat:
            self._follows_false_beat, beat = False, replace(beat, rr_ms=None)
        results: list[Result] = [LabelledBeat(beat, Label.ARTIFACT)]
        with self._corrector as corrector:
            results = corrector.push(beat)
        return beat, self._remember(results)

    def fit_band(self, rate_hz: float, low_pass_hz: float | None) -> None:
        """A live strap's ECG is known only once it flows. A method that it cannot feed gives way."""
        if (rate_hz, low_pass_hz) == self._band_hz:
            return
        if problem := why_unsuited(self._wanted, rate_hz, low_pass_hz):
            log.warning("The breathing method %s; using `%s`", problem, FUSED)
        before = self._method, self._band_hz[1]
        self._method, self._band_hz = FUSED if problem else self._wanted, (rate_hz, low_pass_hz)
        if (self._method, low_pass_hz) != before:
            self._breathing.restart()

    def on_second(self, second: Second) -> tuple[Pulse, HeartSigns, list[Measure]]:
        pulse, heart = self.heart.on_second(second)
        found: list[Measure] = [*self._flush()] if pulse.silence_s > STALE_S else []
        found += self._follow_breathing(second)
        if second.time_s >= self._next_minute_s + MINUTE_DECIDED_AFTER_S:
            self._next_minute_s = (second.time_s - MINUTE_DECIDED_AFTER_S) // 60 * 60  # past a skipped gap
            found.append(self._next_minute())
        return pulse, heart, found

    def finish(self, end_s: float) -> list[Measure]:
        found: list[Measure] = [*self._flush()]
        while self._next_minute_s < end_s:
            found.append(self._next_minute())
        return found

    def _flush(self) -> list[Result]:
        results = []
        with self._corrector as corrector:
            results = corrector.flush()
        return self._remember(results)

    def _follow_breathing(self, second: Second) -> Sequence[Measure]:
        is_due = second.time_s % EVERY_S == 0
        with self._activity as meter:
            if second.acceleration_mg:
                meter.push(second.acceleration_mg)
            if is_due:
                self.recent_activity = meter.between(second.time_s - RECENT_ACTIVITY_S, second.time_s)
        with self._breathing as monitor:
            if self.heart.rhythm.run:
                monitor.forget_beats()
            if second.leads_uv:
                monitor.on_ecg(second.leads_uv, second.ecg_rate_hz)
            if second.acceleration_mg:
                monitor.on_acceleration(second.acceleration_mg)
            if is_due:
                return monitor.advance(second.time_s, self.recent_activity)
        return []

    def _remember(self, results: list[Result]) -> list[Result]:
        for result in results:
            if isinstance(result, Interval) and result.reliable:
                (self._irregular if result.irregular else self.history).add(result)
            with self._breathing as monitor:
                monitor.on_result(result)
        return results

    def _next_minute(self) -> Minute:
        start_s, end_s = self._next_minute_s, self._next_minute_s + 60
        self._next_minute_s = end_s
        sinus, irregular = (history.window(start_s, end_s) for history in (self.history, self._irregular))
        coverage, rr_ms = sinus.coverage + irregular.coverage, [*sinus.rr_ms, *irregular.rr_ms]
        # A run is known only some seconds after its start, and what passed for beats until then is kept.
        is_safe = not self.heart.had_run(start_s, end_s)
        is_known = is_safe and coverage >= MIN_RATE_COVERAGE
        probability = activity = self.hrv = None
        with self._apnea as detector:
            probability = detector.probability(self.history, start_s)
        with self._activity as meter:
            activity = meter.between(start_s, end_s)
        if not is_safe or (activity and activity.is_up_and_moving):  # exertion swings the heart's rate too
            probability = None
        is_apnea = None if probability is None else probability >= THRESHOLD
        self.is_irregular = irregular.coverage > sinus.coverage
        with self._variability as indices:
            if not self.heart.had_run(end_s - WINDOW_S, end_s):
                self.hrv = indices(self.history.window(end_s - WINDOW_S, end_s))
        return Minute(
            start_s=start_s,
            coverage=min(1.0, coverage),
            heart_rate_bpm=float(60_000 * len(rr_ms) / sum(rr_ms)) if is_known else None,
            irregular_rhythm=self.is_irregular if is_known else None,
            apnea=is_apnea,
            apnea_probability=probability,
            hrv=self.hrv,
            activity=activity,
        )
