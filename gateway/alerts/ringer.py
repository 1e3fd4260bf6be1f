"""Decides which of the open alerts ring, and when."""

from collections.abc import Mapping, Sequence

from gateway.alerts.alert import Alert, Level, State
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.kinds import RULES
from gateway.alerts.outcome import Finding
from gateway.alerts.rule import Rings

SAME_CAUSE_S = 60.0  # after a ring, though it was acknowledged


class Ringer:
    """One cause is one ring, and a fault that may heal is given time to."""

    def __init__(self, fault_after_s: float) -> None:
        self._fault_after_s = fault_after_s
        self._hurry_until_s = -1.0
        self._leaders: dict[str, str] = {}  # by an alert's id, that of the one which rings for it

    def hurry_until(self, time_s: float) -> None:
        """No fault waits until then."""
        self._hurry_until_s = max(self._hurry_until_s, time_s)

    def is_waiting(self, alert: Alert) -> bool:
        """It has not been heard, but will be if it lasts."""
        may_ring = alert.level is Level.FAULT and RULES[alert.kind].rings is not Rings.NEVER
        return may_ring and alert.rang_s is None and alert.id not in self._leaders

    def due(
        self,
        now: RuleInputs,
        active: Sequence[Alert],
        findings: Mapping[str, Finding],
        latched: Sequence[Alert],
    ) -> list[Alert]:
        """Those that begin to ring in this second. `findings` holds this second's, by kind."""
        heard = {each.id: each for each in (*latched, *active) if each.rang_s is not None}
        self._leaders = {each.id: self._leaders[each.id] for each in active if each.id in self._leaders}
        due = []
        for alert in sorted(active, key=lambda alert: -alert.level.loudness):
            finding = findings.get(alert.kind)
            if finding is None or alert.rang_s is not None or not self._is_due(alert, finding, now):
                continue
            leaders = (each for each in heard.values() if self._covers(each, alert, now.time_s))
            if not finding.grave_signs and (leader := next(leaders, None)):
                self._leaders[alert.id] = leader.id
            else:
                due.append(heard.setdefault(alert.id, alert))
        return due

    def _is_due(self, alert: Alert, finding: Finding, now: RuleInputs) -> bool:
        rings = RULES[alert.kind].rings
        if alert.state is not State.RAISED or alert.level is Level.NOTICE:
            return False
        if alert.level is Level.ALARM or rings is Rings.AT_ONCE:
            return True
        # One loss may show as one fault after another, so its own length counts too.
        has_lasted = max(now.time_s - alert.start_s, now.losses.present_s) >= self._fault_after_s
        cannot_wait = finding.cannot_wait or now.warning is not None or now.time_s <= self._hurry_until_s
        return rings is Rings.IF_IT_LASTS and (has_lasted or cannot_wait)

    def _covers(self, leader: Alert, alert: Alert, time_s: float) -> bool:
        if leader.kind not in RULES[alert.kind].covered_by or leader.level.loudness < alert.level.loudness:
            return False
        if self._leaders.get(alert.id) == leader.id:
            return True
        is_fresh = leader.rang_s is None or leader.is_ringing or time_s - leader.rang_s <= SAME_CAUSE_S
        return leader.state is not State.CLEARED and is_fresh
