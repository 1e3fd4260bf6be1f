"""Gathers the signs of a seizure, of one to come and of its aftermath, and teaches their baseline."""

from collections.abc import Callable
from functools import partial

from gateway.alerts.alert import Alert, Level
from gateway.alerts.inputs import SeizureSigns
from gateway.alerts.kinds import RULES
from gateway.alerts.machine.memory import aftermath_of
from gateway.alerts.machine.state import AlarmState, Usual
from gateway.alerts.sensitivity import LIMIT_FACTORS
from models.age import Norms
from models.arrays import Floats
from models.beats.beat import Beat
from models.chain.stage import Stage
from models.chain.steps import HeartSigns, SecondStep
from models.removal import Wear
from models.seizure import onset, precursor, resting_rate
from models.seizure.baseline import Baseline, BaselineRecord, MinuteState
from models.seizure.methods import ONSET_MONITORS
from models.seizure.shaking import ShakingMonitor

BOUT_SCORE = LIMIT_FACTORS["highest"]
LONG_RUN_S, RUN_IS_OVER_S = 8, 20


class SeizureAnalysis:
    """Keeps `signs` current, and owns the wearer's baseline."""

    def __init__(
        self,
        onset_method: str,
        norms: Norms,
        stored: BaselineRecord | None,
        on_failure: Callable[[str], None],
    ) -> None:
        self.baseline = Baseline(onset_method, stored)
        self._monitor = Stage("seizure onset", partial(ONSET_MONITORS[onset_method], norms), on_failure)
        self._scores = Stage("the seizure precursor", lambda: precursor.precursor_score, on_failure)
        self._shaking = Stage("finding shaking", ShakingMonitor, on_failure)
        self._resting = Stage("the resting rate", resting_rate.RestingRate, on_failure)
        self._onset: onset.OnsetScore | None = None
        self._precursor: precursor.PrecursorScore | None = None
        self._highest_score, self._minute_state = 0.0, MinuteState.CALM  # of this minute
        self._calm_s = RUN_IS_OVER_S  # since a long ventricular run
        self.signs = SeizureSigns(None, self.baseline.onset_limit)

    @property
    def bouts(self) -> dict[str, bool | None]:
        rise = self._onset.score > BOUT_SCORE if self._onset else None
        return {"rise": rise, "convulsion": bool(self.signs.convulsion)}

    def usual(self, heart: HeartSigns) -> Usual:
        return Usual(heart.usual_muscle_uv, self._monitor.model.reference_bpm, self._resting.model.bpm)

    def recall(self, state: AlarmState) -> None:
        if reference_bpm := state.usual.reference_bpm:
            self._monitor.model.recall(reference_bpm, is_raised="seizure_suspected" in state.open)
        if resting_bpm := state.usual.resting_bpm:
            self._resting.model.recall(resting_bpm)

    def on_beat(self, beat: Beat) -> None:
        with self._monitor as monitor:
            monitor.push(beat)

    def on_second(self, step: SecondStep, state: AlarmState) -> list[BaselineRecord]:
        """The baseline, when it is due to be stored."""
        time_s, heart, is_shaking = step.second.time_s, step.heart, False
        with self._shaking as shaking:
            is_shaking = shaking.push(step.second.acceleration_mg, step.chest, heart.is_calm)
        convulsion = ("muscle",) * heart.is_convulsing + ("shaking",) * is_shaking
        if heart.rhythm.run or heart.is_certainly_off:  # a heart that does not pump convulses the body too
            convulsion = ()
        self._follow_onset(time_s, heart)
        records = self._follow_variability(time_s, step.precursor_row, state)
        if heart.rate_bpm and time_s % resting_rate.EVERY_S == 0:
            aftermath = aftermath_of(state)
            with self._resting as resting:
                if aftermath is None or aftermath.is_over:
                    resting.push(heart.rate_bpm)
        self.signs = SeizureSigns(
            self._onset, self.baseline.onset_limit, self._precursor, convulsion, self._resting.model.bpm
        )
        return records

    def _follow_onset(self, time_s: float, heart: HeartSigns) -> None:
        rhythm = heart.rhythm
        if rhythm.run and time_s - rhythm.run.since_s >= LONG_RUN_S:
            self._calm_s = 0
        if self._calm_s < RUN_IS_OVER_S:  # the heart races afterwards, and that is no seizure
            self._calm_s = 0 if heart.unseen_s or rhythm.is_suspect else self._calm_s + 1
            self._monitor.restart()
        if rhythm.is_suspect or heart.wear is Wear.REMOVED:
            self._onset = None
        elif time_s % onset.EVERY_S == 0:
            self._onset = None
            with self._monitor as monitor:
                self._onset = monitor.score(time_s)
            self._highest_score = max(self._highest_score, self._onset.score if self._onset else 0)

    def _follow_variability(
        self, time_s: float, row: Floats | None, state: AlarmState
    ) -> list[BaselineRecord]:
        if not state.watch.is_on and self._minute_state is not MinuteState.ALARM:
            self._minute_state = MinuteState.UNFIT
        for episode in state.open.values():
            self._minute_state = max(self._minute_state, _minute_state(episode.alert))
        if time_s % precursor.EVERY_S:
            return []
        self._precursor, is_refitted = None, False
        with self._scores as score_of:
            if row is not None:
                self._precursor = score_of(self.baseline.precursor, row)
            if time_s % 60 == 0:
                minute_state, self._minute_state = self._minute_state, MinuteState.CALM
                score, self._highest_score = self._highest_score, 0.0
                is_refitted = self.baseline.learn(minute_state, score, row)
        return [self.baseline.record()] if is_refitted else []


def _minute_state(alert: Alert) -> MinuteState:
    if alert.level is Level.ALARM or alert.kind == "seizure_suspected":
        return MinuteState.ALARM
    if not RULES[alert.kind].is_about_signal:
        return MinuteState.CALM
    return MinuteState.PRECURSOR if alert.kind == "seizure_precursor" else MinuteState.UNFIT
