"""Runs the models that follow beat detection, each on its own schedule."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

from gateway.alerts.alert import Alert
from gateway.alerts.inputs import APNEA_MINUTES_REMEMBERED, ApneaMinute, HeartSigns, RuleInputs
from gateway.alerts.loss_history import LossHistory
from gateway.alerts.warning_signs import WarningSigns
from gateway.errors import GatewayError
from gateway.pipeline.events import Event, Minute, Vitals
from gateway.pipeline.heart_analysis import HeartAnalysis
from gateway.pipeline.seizure_analysis import SeizureAnalysis
from gateway.pipeline.stage import Stage
from gateway.pipeline.timeline import Second
from gateway.settings.sections import AnalysisSettings
from models import hrv
from models.activity import Activity, ActivityMeter
from models.age import Norms
from models.apnea.detector import THRESHOLD, ApneaDetector
from models.apnea.rhythm import LOOK_AHEAD_S
from models.beats.beat import Beat
from models.breathing import monitor as breathing
from models.breathing.methods import why_unsuited
from models.pulse import STALE_S, Pulse
from models.rr.correctors import CORRECTORS
from models.rr.series import Interval, IntervalHistory, Label, LabelledBeat, Result
from models.seizure.baseline import Baseline, BaselineRecord

VITALS_EVERY_S = 5
MINUTE_DECIDED_AFTER_S = 60 + LOOK_AHEAD_S + 8  # from its start; the 8 s let correction catch up
MIN_RATE_COVERAGE = 0.5
RECENT_ACTIVITY_S = 30


def check_suits(settings: AnalysisSettings, ecg_rate_hz: float | None) -> None:
    """Refuses a method that a source with such an ECG, or with none, cannot feed."""
    if problem := why_unsuited(settings.breathing, ecg_rate_hz):
        raise GatewayError(f"the breathing method {problem}; use `fused`")


class Analysis:
    """Gives the results to store, and each second's inputs to the rules."""

    def __init__(
        self,
        settings: AnalysisSettings,
        norms: Norms,
        baseline: BaselineRecord | None,
        problems: Mapping[str, str | None],
        on_failure: Callable[[str], None],
    ) -> None:
        self._settings, self._norms, self._problems = settings, norms, problems
        self._corrector = Stage("RR correction", partial(CORRECTORS[settings.correction], norms), on_failure)
        self._history = IntervalHistory()
        self._irregular = IntervalHistory()
        self._heart, self._warnings = HeartAnalysis(norms, on_failure), WarningSigns()
        self._losses = LossHistory()
        self._follows_false_beat = False
        self._breathing = Stage(
            "breathing", partial(breathing.BreathingMonitor, settings.breathing, norms), on_failure
        )
        self._activity = Stage("movement", ActivityMeter, on_failure)
        self._apnea = Stage("apnea", ApneaDetector, on_failure)
        self._seizures = SeizureAnalysis(settings.onset, norms, baseline, on_failure)
        self._variability = Stage("HRV", lambda: hrv.hrv_indices, on_failure)
        self._next_minute_s = 0.0
        self._apnea_minutes: deque[ApneaMinute] = deque(maxlen=APNEA_MINUTES_REMEMBERED)
        self._irregular_minutes: deque[bool] = deque(maxlen=APNEA_MINUTES_REMEMBERED)
        self._recent_activity: Activity | None = None
        self._hrv: hrv.Hrv | None = None

    def on_beat(self, beat: Beat) -> list[Result]:
        beat, is_false = self._heart.on_beat(beat)
        if is_false:
            self._follows_false_beat = True
            return [*self._flush(), LabelledBeat(beat, Label.ARTIFACT)]
        if self._follows_false_beat:
            self._follows_false_beat, beat = False, replace(beat, rr_ms=None)
        if not self._heart.rhythm.is_suspect:
            self._seizures.on_beat(beat)
        results: list[Result] = [LabelledBeat(beat, Label.ARTIFACT)]
        with self._corrector as corrector:
            results = corrector.push(beat)
        return self._remember(results)

    def on_second(self, second: Second, active: Sequence[Alert] | None) -> tuple[list[Event], RuleInputs]:
        time_s, events = second.time_s, list[Event]()
        pulse, heart = self._heart.on_second(second)
        if pulse.silence_s > STALE_S:
            events += self._flush()
        events += self._seizures.on_second(second, self._history, heart, active)
        events += self._follow_breathing(second)
        if time_s >= self._next_minute_s + MINUTE_DECIDED_AFTER_S:
            self._next_minute_s = (time_s - MINUTE_DECIDED_AFTER_S) // 60 * 60  # past a skipped gap
            events.append(self._next_minute())
        if time_s % VITALS_EVERY_S == 0:
            events.append(self._vitals(time_s, pulse, heart))
        open_kinds = tuple(alert.kind for alert in active or ())
        losses = (
            self._losses.forget(time_s)
            if active is None
            else self._losses.follow(time_s, heart.unseen_s, "poor_signal" in open_kinds, second.strap)
        )
        return events, RuleInputs(
            time_s=time_s,
            has_ecg=second.leads_uv is not None,
            strap=second.strap,
            pulse=pulse,
            heart=heart,
            open_kinds=open_kinds,
            warning=self._warnings.follow(time_s, heart, second.strap, active or ()),
            losses=losses,
            seizure=self._seizures.signs,
            apnea=tuple(self._apnea_minutes),
            was_irregular=any(self._irregular_minutes),
            breathing=self._breathing.model.latest,
            stillness=self._breathing.model.stillness,
            activity=self._recent_activity,
            is_child=self._norms.is_child,
            problems=self._problems,
        )

    def finish(self, end_s: float) -> list[Event]:
        events: list[Event] = [*self._flush(), self._seizures.baseline.record()]
        while self._next_minute_s < end_s:
            events.append(self._next_minute())
        return events

    def reset_baseline(self) -> BaselineRecord:
        self._seizures.baseline = Baseline(self._settings.onset)
        return self._seizures.baseline.record()

    def _flush(self) -> list[Result]:
        results = []
        with self._corrector as corrector:
            results = corrector.flush()
        return self._remember(results)

    def _follow_breathing(self, second: Second) -> Sequence[Event]:
        is_due = second.time_s % breathing.EVERY_S == 0
        with self._activity as meter:
            if second.acceleration_mg:
                meter.push(second.acceleration_mg)
            if is_due:
                self._recent_activity = meter.between(second.time_s - RECENT_ACTIVITY_S, second.time_s)
        with self._breathing as monitor:
            if self._heart.rhythm.run:
                monitor.forget_beats()
            if second.leads_uv:
                monitor.on_ecg(second.leads_uv, second.ecg_rate_hz)
            if second.acceleration_mg:
                monitor.on_acceleration(second.acceleration_mg)
            if is_due:
                return monitor.advance(second.time_s, self._recent_activity)
        return []

    def _remember(self, results: list[Result]) -> list[Result]:
        for result in results:
            if isinstance(result, Interval) and result.reliable:
                (self._irregular if result.irregular else self._history).add(result)
            with self._breathing as monitor:
                monitor.on_result(result)
        return results

    def _next_minute(self) -> Minute:
        start_s, end_s = self._next_minute_s, self._next_minute_s + 60
        self._next_minute_s = end_s
        sinus, irregular = (history.window(start_s, end_s) for history in (self._history, self._irregular))
        coverage, rr_ms = sinus.coverage + irregular.coverage, [*sinus.rr_ms, *irregular.rr_ms]
        # A run is known only some seconds after its start, and what passed for beats until then is kept.
        is_safe = not self._heart.had_run(start_s, end_s)
        is_known = is_safe and coverage >= MIN_RATE_COVERAGE
        probability = activity = self._hrv = None
        with self._apnea as detector:
            probability = detector.probability(self._history, start_s)
        with self._activity as meter:
            activity = meter.between(start_s, end_s)
        if not is_safe or (activity and activity.is_up_and_moving):  # exertion swings the heart's rate too
            probability = None
        is_apnea = None if probability is None else probability >= THRESHOLD
        self._apnea_minutes.append(ApneaMinute(start_s, probability, bool(is_apnea)))
        self._irregular_minutes.append(irregular.coverage > sinus.coverage)
        with self._variability as indices:
            if not self._heart.had_run(end_s - hrv.WINDOW_S, end_s):
                self._hrv = indices(self._history.window(end_s - hrv.WINDOW_S, end_s))
        return Minute(
            start_s=start_s,
            coverage=min(1.0, coverage),
            heart_rate_bpm=float(60_000 * len(rr_ms) / sum(rr_ms)) if is_known else None,
            irregular_rhythm=self._irregular_minutes[-1] if is_known else None,
            apnea=is_apnea,
            apnea_probability=probability,
            hrv=self._hrv,
            activity=activity,
        )

    def _vitals(self, time_s: float, pulse: Pulse, heart: HeartSigns) -> Vitals:
        if heart.rate_bpm is None:
            return Vitals(time_s, None, None, None, None if pulse.rate_bpm is None else pulse.quality)
        return Vitals(time_s, heart.rate_bpm, self._breathing.model.latest.rate_bpm, self._hrv, pulse.quality)
