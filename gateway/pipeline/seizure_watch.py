"""Runs both seizure monitors, and teaches the baseline that they share."""

from collections.abc import Sequence

from gateway.alerts.alert import Alert, Level
from gateway.alerts.moment import SeizureSigns
from models.beats.beat import Beat
from models.hrv import WINDOW_S
from models.rr.series import IntervalHistory
from models.seizure import onset, precursor
from models.seizure.baseline import Baseline, BaselineRecord, Mood
from models.seizure.methods import ONSET_MONITORS


class SeizureWatch:
    def __init__(self, onset_method: str, stored: BaselineRecord | None) -> None:
        self._monitor, self.baseline = ONSET_MONITORS[onset_method](), Baseline(onset_method, stored)
        self._onset: onset.OnsetScore | None = None
        self._precursor: precursor.PrecursorScore | None = None
        self._highest_score, self._mood = 0.0, Mood.CALM  # of this minute

    @property
    def signs(self) -> SeizureSigns:
        return SeizureSigns(self._onset, self.baseline.onset_limit, self._precursor)

    def on_beat(self, beat: Beat) -> None:
        self._monitor.push(beat)

    def on_second(
        self, time_s: float, history: IntervalHistory, active: Sequence[Alert] | None
    ) -> list[BaselineRecord]:
        """The baseline, when it is due to be stored. `active` is None while no alert can be raised."""
        if active is None and self._mood is not Mood.ALARM:
            self._mood = Mood.UNFIT
        if active:
            self._mood = max(self._mood, *map(_mood, active), key=lambda mood: mood.value)
        if time_s % onset.EVERY_S == 0:
            self._onset = self._monitor.score(time_s)
            self._highest_score = max(self._highest_score, self._onset.score if self._onset else 0)
        if time_s % precursor.EVERY_S:
            return []
        row = precursor.precursor_row(history.window(time_s - WINDOW_S, time_s))
        self._precursor = None if row is None else precursor.precursor_score(self.baseline.precursor, row)
        if time_s % 60:
            return []
        is_refitted = self.baseline.learn(self._mood, self._highest_score, row)
        self._highest_score, self._mood = 0.0, Mood.CALM
        return [self.baseline.record()] if is_refitted else []


def _mood(alert: Alert) -> Mood:
    if alert.level is Level.ALARM or alert.kind == "seizure_suspected":
        return Mood.ALARM
    if alert.kind in (
        "battery_low",
        "storage_low",
        "delivery_failed",
    ):  # they say nothing of the wearer or the signal
        return Mood.CALM
    return Mood.PRECURSOR if alert.kind == "seizure_precursor" else Mood.UNFIT
