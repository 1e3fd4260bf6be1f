"""The one owner of every alert that is open or ringing."""

from dataclasses import dataclass, replace
from datetime import datetime

from gateway.alerts.alert import Alert, ClearedBy, Level, State
from gateway.alerts.episodes import Episodes
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.kinds import AlertSettings
from gateway.alerts.latches import Latches


@dataclass(frozen=True, slots=True)
class EarlierAlert:
    """One that an earlier run left open or ringing."""

    alert: Alert
    raised_time: datetime | None
    stopped_s: float  # when that run ended, on its own clock
    clock_ahead_s: float  # when this run began, on that clock


class AlertTracker:
    """Each method that changes alerts returns them as they now are, to be stored and sent."""

    def __init__(self, settings: AlertSettings, id_prefix: str) -> None:
        self._episodes, self._latches = Episodes(settings, id_prefix), Latches()

    @property
    def is_watching(self) -> bool:
        return self._episodes.is_watching

    @property
    def active(self) -> list[Alert]:
        return self._episodes.active

    @property
    def ringing(self) -> list[Alert]:
        """The oldest of each kind comes first."""
        return [*self._latches.alerts, *(alert for alert in self.active if alert.is_ringing)]

    def restore(self, earlier: EarlierAlert) -> list[Alert]:
        """What was left open is closed. If its condition lasts, it is raised anew."""
        alert = ended = earlier.alert
        if alert.state is not State.CLEARED:
            cleared_s = max(earlier.stopped_s, alert.raised_s)
            ended = replace(alert, state=State.CLEARED, cleared_s=cleared_s, cleared_by=ClearedBy.STOP)
        self._latches.follow([ended], earlier.clock_ahead_s)
        return [] if ended is alert else [ended]

    def adjust(self, settings: AlertSettings) -> None:
        self._episodes.adjust(settings)

    def advance(self, now: RuleInputs) -> list[Alert]:
        return self._latched(self._episodes.advance(now))

    def acknowledge(self, alert_id: str | None, now_s: float) -> list[Alert]:
        """That alert or, with None, every one."""
        return [*self._latches.acknowledge(alert_id, now_s), *self._episodes.acknowledge(alert_id)]

    def set_watching(self, is_watching: bool, now_s: float) -> list[Alert]:
        """A fault rings only while watching."""
        changes = self._latched(self._episodes.set_watching(is_watching))
        for alert in self._latches.alerts:
            if alert.level is Level.FAULT and not is_watching:
                changes += self._latches.acknowledge(alert.id, now_s)
        return changes

    def stop(self) -> list[Alert]:
        return self._latched(self._episodes.stop())

    def _latched(self, changes: list[Alert]) -> list[Alert]:
        self._latches.follow(changes)
        return changes
