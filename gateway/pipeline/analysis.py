"""Turns what the models measure into each second's inputs to the rules."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence

from gateway.alerts.alert import Alert
from gateway.alerts.inputs import APNEA_MINUTES_REMEMBERED, ApneaMinute, RuleInputs
from gateway.alerts.loss_history import LossHistory
from gateway.alerts.warning_signs import WarningSigns
from gateway.errors import GatewayError
from gateway.pipeline.events import Event, Vitals
from gateway.pipeline.seizure_analysis import SeizureAnalysis
from gateway.settings.sections import AnalysisSettings
from models.age import Norms
from models.beats.beat import Beat
from models.breathing.methods import why_unsuited
from models.chain.heart import HeartSigns
from models.chain.measures import Measures
from models.chain.results import Minute
from models.chain.timeline import Second
from models.pulse import Pulse
from models.rr.series import Result
from models.seizure.baseline import Baseline, BaselineRecord
from sensors.readings import StrapState

VITALS_EVERY_S = 5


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
        self._measures = Measures(settings.correction, settings.breathing, norms, on_failure)
        self._seizures = SeizureAnalysis(settings.onset, norms, baseline, on_failure)
        self._warnings, self._losses = WarningSigns(), LossHistory()
        self._apnea_minutes: deque[ApneaMinute] = deque(maxlen=APNEA_MINUTES_REMEMBERED)
        self._irregular_minutes: deque[bool] = deque(maxlen=APNEA_MINUTES_REMEMBERED)

    def on_beat(self, beat: Beat) -> list[Result]:
        used, results = self._measures.on_beat(beat)
        if used and not self._measures.heart.rhythm.is_suspect:
            self._seizures.on_beat(used)
        return results

    def on_second(
        self, second: Second, strap: StrapState | None, active: Sequence[Alert] | None
    ) -> tuple[list[Event], RuleInputs]:
        time_s, measures = second.time_s, self._measures
        if strap and second.leads_uv:
            measures.fit_band(second.ecg_rate_hz, strap.low_pass_hz)
        pulse, heart, found = measures.on_second(second)
        events: list[Event] = [*found, *self._seizures.on_second(second, measures.history, heart, active)]
        for minute in (each for each in found if isinstance(each, Minute)):
            self._apnea_minutes.append(
                ApneaMinute(minute.start_s, minute.apnea_probability, bool(minute.apnea))
            )
            self._irregular_minutes.append(measures.is_irregular)
        if time_s % VITALS_EVERY_S == 0:
            events.append(self._vitals(time_s, pulse, heart))
        open_kinds = tuple(alert.kind for alert in active or ())
        losses = (
            self._losses.forget(time_s)
            if active is None
            else self._losses.follow(time_s, heart.unseen_s, "poor_signal" in open_kinds, strap)
        )
        return events, RuleInputs(
            time_s=time_s,
            has_ecg=second.leads_uv is not None,
            strap=strap,
            pulse=pulse,
            heart=heart,
            open_kinds=open_kinds,
            warning=self._warnings.follow(time_s, heart, strap, active or ()),
            losses=losses,
            seizure=self._seizures.signs,
            apnea=tuple(self._apnea_minutes),
            was_irregular=any(self._irregular_minutes),
            breathing=measures.breathing.latest,
            stillness=measures.breathing.stillness,
            activity=measures.recent_activity,
            is_child=self._norms.is_child,
            problems=self._problems,
        )

    def finish(self, end_s: float) -> list[Event]:
        return [*self._measures.finish(end_s), self._seizures.baseline.record()]

    def reset_baseline(self) -> BaselineRecord:
        self._seizures.baseline = Baseline(self._settings.onset)
        return self._seizures.baseline.record()

    def _vitals(self, time_s: float, pulse: Pulse, heart: HeartSigns) -> Vitals:
        if heart.rate_bpm is None:
            return Vitals(time_s, None, None, None, None if pulse.rate_bpm is None else pulse.quality)
        return Vitals(
            time_s,
            heart.rate_bpm,
            self._measures.breathing.latest.rate_bpm,
            self._measures.hrv,
            pulse.quality,
        )
