"""Gathers the signs of a seizure, of one to come and of its aftermath, and teaches their baseline."""

from collections.abc import Callable, Sequence
from functools import partial

from gateway.alerts.alert import Alert, Level
from gateway.alerts.inputs import SeizureSigns
from gateway.alerts.kinds import RULES
from gateway.alerts.sensitivity import LIMIT_FACTORS
from models.activity import movement_mg
from models.age import Norms
from models.beats.beat import Beat
from models.chain.heart import HeartSigns
from models.chain.stage import Stage
from models.chain.timeline import Second
from models.hrv import WINDOW_S
from models.removal import Wear
from models.rr.series import IntervalHistory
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
        self._rows = Stage("the seizure precursor", lambda: precursor.precursor_row, on_failure)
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
        self, second: Second, history: IntervalHistory, heart: HeartSigns, active: Sequence[Alert] | None
    ) -> list[BaselineRecord]:
        """The baseline, when it is due to be stored. `active` is None while no alert can be raised."""
        time_s, chest_mg, open_kinds = (
            second.time_s,
            second.acceleration_mg,
            [alert.kind for alert in active or ()],
        )
        shown = {"muscle": heart.is_convulsing, "shaking": self._shaking.push(chest_mg)}
        convulsion = tuple(sign for sign, is_shown in shown.items() if is_shown)
        if heart.rhythm.run or heart.is_certainly_off:  # a heart that does not pump convulses the body too
            convulsion = ()
        if "dangerous_rhythm" in open_kinds:  # it races afterwards, and that is no seizure
            self._monitor.restart()
        self._follow_onset(time_s, heart)
        self._convulsions.push(time_s, bool(convulsion))
        records = self._follow_variability(time_s, history, active)
        aftermath = self._aftermath.push(
            time_s,
            "seizure_suspected" in open_kinds,
            bool(convulsion),
            heart.rate_bpm,
            movement_mg(chest_mg) if chest_mg else None,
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
        self, time_s: float, history: IntervalHistory, active: Sequence[Alert] | None
    ) -> list[BaselineRecord]:
        if active is None and self._minute_state is not MinuteState.ALARM:
            self._minute_state = MinuteState.UNFIT
        if active:
            self._minute_state = max(
                self._minute_state, *map(_minute_state, active), key=lambda state: state.value
            )
        if time_s % precursor.EVERY_S:
            return []
        self._precursor, is_refitted = None, False
        with self._rows as row_of:
            if (row := row_of(history.window(time_s - WINDOW_S, time_s))) is not None:
                self._precursor = precursor.precursor_score(self.baseline.precursor, row)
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
