"""Gathers the signs of a seizure, of one to come and of its aftermath, and teaches their baseline."""

from collections.abc import Callable, Sequence
from functools import partial

from gateway.alerts.alert import Alert, Level
from gateway.alerts.inputs import SeizureSigns
from gateway.alerts.kinds import RULES
from gateway.alerts.sensitivity import LIMIT_FACTORS
from models.age import Norms
from models.arrays import Floats
from models.beats.beat import Beat
from models.chain.stage import Stage
from models.chain.steps import HeartSigns, SecondStep
from models.removal import Wear
from models.seizure import onset, precursor
from models.seizure.aftermath import AftermathMonitor
from models.seizure.baseline import Baseline, BaselineRecord, MinuteState
from models.seizure.bouts import Bouts
from models.seizure.methods import ONSET_MONITORS
from models.seizure.shaking import ShakingMonitor

BOUT_SCORE = LIMIT_FACTORS["highest"]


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
        self._onset: onset.OnsetScore | None = None
        self._precursor: precursor.PrecursorScore | None = None
        self._highest_score, self._minute_state = 0.0, MinuteState.CALM  # of this minute
        self._shaking, self._aftermath = ShakingMonitor(), AftermathMonitor()
        self._rises, self._convulsions = Bouts(), Bouts()
        self.signs = SeizureSigns(None, self.baseline.onset_limit)

    def on_beat(self, beat: Beat) -> None:
        with self._monitor as monitor:
            monitor.push(beat)

    def on_second(
        self, step: SecondStep, active: Sequence[Alert] | None, open_kinds: tuple[str, ...]
    ) -> list[BaselineRecord]:
        """The baseline, when it is due to be stored. `active` is None while no alert can be raised."""
        time_s, heart = step.second.time_s, step.heart
        is_shaking = self._shaking.push(step.second.acceleration_mg, step.chest)
        convulsion = ("muscle",) * heart.is_convulsing + ("shaking",) * is_shaking
        if heart.rhythm.run or heart.is_certainly_off:  # a heart that does not pump convulses the body too
            convulsion = ()
        if "dangerous_rhythm" in open_kinds:  # it races afterwards, and that is no seizure
            self._monitor.restart()
        self._follow_onset(time_s, heart)
        self._convulsions.push(time_s, bool(convulsion))
        records = self._follow_variability(time_s, step.precursor_row, active)
        aftermath = self._aftermath.push(
            time_s,
            "seizure_suspected" in open_kinds,
            bool(convulsion),
            heart.rate_bpm,
            step.chest.movement_mg if step.chest else None,
        )
        bouts = {"rise": self._rises.start_s, "convulsion": self._convulsions.start_s}
        self.signs = SeizureSigns(
            self._onset, self.baseline.onset_limit, self._precursor, convulsion, bouts, aftermath
        )
        return records

    def _follow_onset(self, time_s: float, heart: HeartSigns) -> None:
        if heart.rhythm.is_suspect or heart.wear is Wear.REMOVED:
            self._onset = None
        elif time_s % onset.EVERY_S == 0:
            self._onset = None
            with self._monitor as monitor:
                self._onset = monitor.score(time_s)
            self._highest_score = max(self._highest_score, self._onset.score if self._onset else 0)
        self._rises.push(time_s, self._onset.score > BOUT_SCORE if self._onset else None)

    def _follow_variability(
        self, time_s: float, row: Floats | None, active: Sequence[Alert] | None
    ) -> list[BaselineRecord]:
        if active is None and self._minute_state is not MinuteState.ALARM:
            self._minute_state = MinuteState.UNFIT
        for alert in active or ():
            self._minute_state = max(self._minute_state, _minute_state(alert))
        if time_s % precursor.EVERY_S:
            return []
        self._precursor, is_refitted = None, False
        with self._scores as score_of:
            if row is not None:
                self._precursor = score_of(self.baseline.precursor, row)
            if time_s % 60 == 0:
                state, score, self._minute_state, self._highest_score = (
                    self._minute_state,
                    self._highest_score,
                    MinuteState.CALM,
                    0.0,
                )
                is_refitted = self.baseline.learn(state, score, row)
        return [self.baseline.record()] if is_refitted else []


def _minute_state(alert: Alert) -> MinuteState:
    if alert.level is Level.ALARM or alert.kind == "seizure_suspected":
        return MinuteState.ALARM
    if not RULES[alert.kind].is_about_signal:
        return MinuteState.CALM
    return MinuteState.PRECURSOR if alert.kind == "seizure_precursor" else MinuteState.UNFIT
