"""Turns what the models measure into each second's inputs to the rules."""

from collections import deque
from collections.abc import Callable, Mapping

from gateway.alerts import unseen
from gateway.alerts.inputs import APNEA_MINUTES_REMEMBERED, ApneaMinute, RuleInputs
from gateway.alerts.kinds import AlertSettings
from gateway.alerts.machine.inputs import Observed
from gateway.alerts.machine.memory import aftermath_of, losses_of
from gateway.alerts.machine.state import AlarmState
from gateway.alerts.rules.heart import heart_rate_low
from gateway.alerts.rules.signal import sensor_lost
from gateway.errors import GatewayError
from gateway.pipeline.events import Event, Vitals
from gateway.pipeline.seizure_analysis import SeizureAnalysis
from gateway.settings.sections import AnalysisSettings
from models.activity import MOVING_MG
from models.age import Norms
from models.breathing.methods import why_unsuited
from models.breathing.monitor import Breathing
from models.chain.heart import USUAL_EVERY_S
from models.chain.stage import Stage
from models.chain.steps import BeatStep, End, HeartSigns, SecondStep, found_in
from models.hrv import Hrv
from models.pulse import Pulse
from models.seizure.baseline import Baseline, BaselineRecord
from sensors.readings import StrapState

VITALS_EVERY_S = 5
NO_BREATHING = Breathing(0.0)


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
        self._causes = Stage("finding why there is no heartbeat", lambda: unseen.why_unseen, on_failure)
        self.limits = AlertSettings()
        self.lost_routes: tuple[str, ...] = ()
        self._apnea_minutes: tuple[ApneaMinute, ...] = ()
        self._hrv: Hrv | None = None  # of the last minute that was decided
        self._irregular_minutes: deque[bool] = deque(maxlen=APNEA_MINUTES_REMEMBERED)

    def recall(self, state: AlarmState) -> None:
        self._seizures.recall(state)

    def on_beat(self, step: BeatStep) -> None:
        if not (step.is_false or step.is_suspect):
            self._seizures.on_beat(step.beat)

    def on_second(
        self, step: SecondStep, strap: StrapState | None, state: AlarmState
    ) -> tuple[list[Event], Observed]:
        time_s, heart = step.second.time_s, step.heart
        events: list[Event] = [*found_in(step), *self._seizures.on_second(step, state)]
        for minute in step.minutes:
            apnea = ApneaMinute(minute.start_s, minute.apnea_probability, bool(minute.apnea))
            self._apnea_minutes, self._hrv = (
                (*self._apnea_minutes, apnea)[-APNEA_MINUTES_REMEMBERED:],
                minute.hrv,
            )
            self._irregular_minutes.append(minute.is_mostly_irregular)
        if time_s % VITALS_EVERY_S == 0:
            events.append(self._vitals(time_s, step.pulse, heart, step.breathing or NO_BREATHING))
        return events, Observed(
            time_s=time_s,
            unseen_s=heart.unseen_s,
            warning_sign=unseen.warning_sign_in(heart, strap),
            is_connected=strap is not None and strap.connected,
            bouts=self._seizures.bouts,
            is_moving=step.chest.movement_mg > MOVING_MG if step.chest else None,
            usual=None if time_s % USUAL_EVERY_S else self._seizures.usual(heart),
        )

    def rule_inputs(self, step: SecondStep, strap: StrapState | None, state: AlarmState) -> RuleInputs:
        """`state` has observed that second."""
        cause, limits = None, self.limits
        with self._causes as why_unseen:
            context = unseen.Context(
                state.warning is not None,
                state.is_put_down,
                state.is_in_grace,
                limits.of(sensor_lost).after_s,
                limits.of(heart_rate_low).bpm,
            )
            cause = why_unseen(step, strap, context)
        return RuleInputs(
            time_s=step.second.time_s,
            has_ecg=step.heart.has_ecg,
            strap=strap,
            pulse=step.pulse,
            heart=step.heart,
            cause=cause,
            open_kinds=state.open.keys(),
            warning=state.warning.words if state.warning else None,
            losses=losses_of(state),
            aftermath=aftermath_of(state),
            seizure=self._seizures.signs,
            apnea=self._apnea_minutes,
            was_irregular=True in self._irregular_minutes,
            breathing=step.breathing or NO_BREATHING,
            stillness=step.stillness,
            activity=step.activity,
            is_child=self._norms.is_child,
            problems=self._problems,
            lost_routes=self.lost_routes,
        )

    def finish(self, end: End) -> list[Event]:
        return [*found_in(end), self._seizures.baseline.record()]

    def reset_baseline(self, to: BaselineRecord | None = None) -> BaselineRecord:
        self._seizures.baseline = Baseline(self._settings.onset, to)
        return self._seizures.baseline.record()

    def _vitals(self, time_s: float, pulse: Pulse, heart: HeartSigns, breathing: Breathing) -> Vitals:
        if heart.rate_bpm is None:
            return Vitals(time_s, None, None, None, None if pulse.rate_bpm is None else pulse.quality)
        return Vitals(time_s, heart.rate_bpm, breathing.rate_bpm, self._hrv, pulse.quality)
