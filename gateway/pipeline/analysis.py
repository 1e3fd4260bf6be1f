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
from models.breathing.methods import why_unsuited
from models.breathing.monitor import Breathing
from models.chain.steps import BeatStep, End, HeartSigns, SecondStep, found_in
from models.hrv import Hrv
from models.pulse import Pulse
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
        self._seizures = SeizureAnalysis(settings.onset, norms, baseline, on_failure)
        self._warnings, self._losses = WarningSigns(), LossHistory()
        self._apnea_minutes: tuple[ApneaMinute, ...] = ()
        self._hrv: Hrv | None = None  # of the last minute that was decided
        self._irregular_minutes: deque[bool] = deque(maxlen=APNEA_MINUTES_REMEMBERED)

    def on_beat(self, step: BeatStep) -> None:
        if not (step.is_false or step.is_suspect):
            self._seizures.on_beat(step.beat)

    def on_second(
        self, step: SecondStep, strap: StrapState | None, active: Sequence[Alert] | None
    ) -> tuple[list[Event], RuleInputs]:
        time_s, heart, breathing = step.second.time_s, step.heart, step.breathing or Breathing(0.0)
        open_kinds = tuple([alert.kind for alert in active]) if active else ()
        events: list[Event] = [*found_in(step), *self._seizures.on_second(step, active, open_kinds)]
        for minute in step.minutes:
            apnea = ApneaMinute(minute.start_s, minute.apnea_probability, bool(minute.apnea))
            self._apnea_minutes, self._hrv = (
                (*self._apnea_minutes, apnea)[-APNEA_MINUTES_REMEMBERED:],
                minute.hrv,
            )
            self._irregular_minutes.append(minute.is_mostly_irregular)
        if time_s % VITALS_EVERY_S == 0:
            events.append(self._vitals(time_s, step.pulse, heart, breathing))
        losses = (
            self._losses.forget(time_s)
            if active is None
            else self._losses.follow(time_s, heart.unseen_s, "poor_signal" in open_kinds, strap)
        )
        return events, RuleInputs(
            time_s=time_s,
            has_ecg=step.second.leads_uv is not None,
            strap=strap,
            pulse=step.pulse,
            heart=heart,
            open_kinds=open_kinds,
            warning=self._warnings.follow(time_s, heart, strap, active or ()),
            losses=losses,
            seizure=self._seizures.signs,
            apnea=self._apnea_minutes,
            was_irregular=True in self._irregular_minutes,
            breathing=breathing,
            stillness=step.stillness,
            activity=step.activity,
            is_child=self._norms.is_child,
            problems=self._problems,
        )

    def finish(self, end: End) -> list[Event]:
        return [*found_in(end), self._seizures.baseline.record()]

    def reset_baseline(self) -> BaselineRecord:
        self._seizures.baseline = Baseline(self._settings.onset)
        return self._seizures.baseline.record()

    def _vitals(self, time_s: float, pulse: Pulse, heart: HeartSigns, breathing: Breathing) -> Vitals:
        if heart.rate_bpm is None:
            return Vitals(time_s, None, None, None, None if pulse.rate_bpm is None else pulse.quality)
        return Vitals(time_s, heart.rate_bpm, breathing.rate_bpm, self._hrv, pulse.quality)
