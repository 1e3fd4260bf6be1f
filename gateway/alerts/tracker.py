"""The one owner of every alert that is open or ringing."""

from dataclasses import dataclass, replace
from datetime import datetime

from gateway.alerts.alert import Alert, ClearedBy, Level, State
from gateway.alerts.episodes import Episodes
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.kinds import RULES, AlertSettings
from gateway.alerts.latches import Latches
from gateway.alerts.outcome import Finding
from gateway.alerts.ringer import Ringer
from gateway.alerts.rule import Rings
from gateway.alerts.warning_signs import COUNTS_FOR_S


@dataclass(frozen=True, slots=True)
class EarlierAlert:
    """One that an earlier run left open or ringing, or that ended shortly before it did."""

    alert: Alert
    raised_time: datetime | None
    stopped_s: float  # when that run ended, on its own clock
    clock_ahead_s: float  # when this run began, on that clock


class AlertTracker:
    """Each method that changes alerts returns them as they now are, to be stored and sent."""

    def __init__(
        self, settings: AlertSettings, id_prefix: str, fault_after_s: float, gather_notices_s: float
    ) -> None:
        self._episodes, self._latches = Episodes(settings, id_prefix, gather_notices_s), Latches()
        self._ringer, self._fault_after_s = Ringer(fault_after_s), fault_after_s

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
        if earlier.raised_time:
            self._remember(ended, (ended.cleared_s or 0) - earlier.clock_ahead_s)
        return [] if ended is alert else [ended]

    def adjust(self, settings: AlertSettings) -> None:
        self._episodes.adjust(settings)

    def advance(self, now: RuleInputs) -> list[Alert]:
        changes, findings = self._episodes.advance(now), self._episodes.findings
        if changes:
            self._latches.follow(changes)
        may_ring = findings and any(map(self._episodes.is_loud, findings))
        if may_ring and (due := self._ringer.due(now, self.active, findings, self._latches.alerts)):
            return [*{alert.id: alert for alert in (*changes, *map(self._episodes.ring, due))}.values()]
        return changes

    def ring_now(self, kind: str, finding: Finding, now_s: float) -> list[Alert]:
        self._episodes.follow(kind, finding, now_s)
        return [
            self._episodes.ring(each) for each in self.active if each.kind == kind and each.rang_s is None
        ]

    def acknowledge(self, alert_id: str | None, now_s: float) -> list[Alert]:
        """That alert or, with None, all but the faults that have yet to ring: nobody has heard of those."""
        meant = (
            alert
            for alert in self.active
            if alert.state is State.RAISED
            and (alert.id == alert_id if alert_id else not self._ringer.is_waiting(alert))
        )
        return [*self._latches.acknowledge(alert_id, now_s), *map(self._episodes.acknowledge, meant)]

    def set_watching(self, is_watching: bool) -> list[Alert]:
        return self._episodes.set_watching(is_watching)

    def stop(self) -> list[Alert]:
        return self._latched(self._episodes.stop())

    def _remember(self, earlier: Alert, ended_s: float) -> None:
        """A restart must not undo a warning sign, nor begin the wait for a lasting fault afresh."""
        if (rule := RULES.get(earlier.kind)) is None:
            return
        if earlier.level is Level.ALARM:
            self._ringer.hurry_until(ended_s + COUNTS_FOR_S)
        elif rule.rings is Rings.IF_IT_LASTS and earlier.cleared_by is ClearedBy.STOP:
            self._ringer.hurry_until(min(ended_s + COUNTS_FOR_S, self._fault_after_s))

    def _latched(self, changes: list[Alert]) -> list[Alert]:
        self._latches.follow(changes)
        return changes
