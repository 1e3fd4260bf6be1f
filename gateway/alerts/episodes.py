"""Turns each second's verdicts into episodes."""

from dataclasses import dataclass, field, replace

from gateway.alerts.alert import Alert, ClearedBy, Level, State
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.kinds import RULES, AlertSettings
from gateway.alerts.outcome import Finding, Outcome, Verdict
from gateway.alerts.rule import RuleSettings

LONGEST_UNKNOWN_S = 900.0  # an episode that nothing has confirmed for this long must not hide the next
FORGIVEN_S = 3.0  # a condition that flickers is still the same condition
LONGEST_GATHERED_S = 12 * 3600  # each night has its own notice


@dataclass(slots=True)
class _KindState:
    settings: RuleSettings
    present_since_s: float | None = None
    last_present_s: float = 0.0
    absent_since_s: float | None = None
    alert: Alert | None = None
    last_notice: Alert | None = None  # that has ended, and that the next spell may join
    grave_signs: set[str] = field(default_factory=set)
    severity: float | None = None
    bouts: dict[str, float] = field(default_factory=dict)


class Episodes:
    """Owns the open alerts: at most one of each kind."""

    def __init__(self, settings: AlertSettings, id_prefix: str, gather_notices_s: float = 0) -> None:
        self._settings, self._id_prefix, self._gather_s = settings, id_prefix, gather_notices_s
        self.findings: dict[str, Finding] = {}  # of the latest second
        self._kinds = {kind: _KindState(getattr(settings, kind)) for kind in RULES}
        self.adjust(settings)
        self._count = 0
        self._time_s = self._watching_since_s = 0.0
        self.is_watching = True

    @property
    def active(self) -> list[Alert]:
        return [own.alert for own in self._kinds.values() if own.alert]

    def is_loud(self, kind: str) -> bool:
        """An alert of that kind is open, and is more than a notice."""
        return (alert := self._kinds[kind].alert) is not None and alert.level is not Level.NOTICE

    def advance(self, now: RuleInputs) -> list[Alert]:
        """The alerts that changed in this second."""
        self.findings, self._time_s, settings, changes = {}, now.time_s, self._settings, []
        for kind, condition, own in self._enabled:
            outcome = condition(now, settings)
            if (own.alert or type(outcome) is Finding) and (alert := self.follow(kind, outcome, now.time_s)):
                changes.append(alert)
        return changes

    def adjust(self, settings: AlertSettings) -> None:
        """Other limits from now on, with no break in any episode."""
        self._settings = settings
        for kind, own in self._kinds.items():
            own.settings = getattr(settings, kind)
        self._enabled = [
            (kind, RULES[kind].condition, own) for kind, own in self._kinds.items() if own.settings.enabled
        ]

    def ring(self, alert: Alert) -> Alert:
        self._kinds[alert.kind].alert = rung = replace(alert, rang_s=self._time_s)
        return rung

    def acknowledge(self, alert: Alert) -> Alert:
        answered = replace(alert, state=State.ACKNOWLEDGED, acknowledged_s=self._time_s)
        self._kinds[alert.kind].alert = answered
        return answered

    def set_watching(self, is_watching: bool) -> list[Alert]:
        """While it is not, nothing new is raised. Faults end at once; other episodes run their course."""
        self.is_watching, self._watching_since_s = is_watching, self._time_s
        return [
            self._clear(own, own.alert, ClearedBy.PAUSE)
            for own in self._kinds.values()
            if own.alert and own.alert.level is Level.FAULT and not is_watching
        ]

    def stop(self) -> list[Alert]:
        return [self._clear(own, own.alert, ClearedBy.STOP) for own in self._kinds.values() if own.alert]

    def follow(self, kind: str, outcome: Outcome, time_s: float) -> Alert | None:
        """One kind's alert, if this outcome changes it."""
        own, self._time_s = self._kinds[kind], time_s
        if isinstance(outcome, Finding):
            self.findings[kind] = outcome
            return self._follow_finding(kind, outcome, time_s)
        if own.alert and outcome is Verdict.LASTING:
            own.last_present_s = time_s
        if own.alert and outcome is Verdict.ABSENT:
            own.absent_since_s = own.absent_since_s or time_s
            if time_s - own.absent_since_s >= own.settings.clear_after_s:
                return self._clear(own, own.alert, ClearedBy.SIGNAL)
        elif own.alert:
            own.absent_since_s = None
            if time_s - own.last_present_s > LONGEST_UNKNOWN_S:
                return self._clear(own, own.alert, ClearedBy.NO_SIGNAL)
        return None

    def _follow_finding(self, kind: str, finding: Finding, time_s: float) -> Alert | None:
        own = self._kinds[kind]
        if (
            own.alert
            and finding.bouts
            and any(own.bouts.get(sign, at_s) != at_s for sign, at_s in finding.bouts.items())
        ):
            return self._clear(own, own.alert, ClearedBy.SIGNAL)  # the next second raises the next
        own.bouts = {**(own.bouts if own.alert else {}), **finding.bouts}
        began_s = time_s if finding.since_s is None else finding.since_s
        if own.present_since_s is None or time_s - own.last_present_s > FORGIVEN_S:
            own.present_since_s = began_s
        own.present_since_s = min(own.present_since_s, began_s)
        own.last_present_s, own.absent_since_s = time_s, None
        if own.alert is None:
            since_s = max(own.present_since_s, self._watching_since_s)
            is_due = finding.is_urgent or time_s - since_s >= own.settings.after_s
            own.grave_signs = set(finding.grave_signs)
            return self._raise(kind, finding, since_s) if self.is_watching and is_due else None
        is_louder = (finding.level or own.settings.level).loudness > own.alert.level.loudness
        has_worsened = (
            not own.grave_signs.issuperset(finding.grave_signs) and own.alert.state is State.ACKNOWLEDGED
        )
        own.grave_signs.update(finding.grave_signs)
        if is_louder and "spells" in own.alert.evidence:  # an alarm does not date from hours ago
            return self._clear(own, own.alert, ClearedBy.SIGNAL)
        if is_louder or has_worsened:
            return self._raise(kind, finding, own.alert.start_s)
        if own.severity is not None and finding.severity is not None and finding.severity > own.severity:
            # No news in itself: the next repeat, or its end, carries it.
            own.severity, evidence = finding.severity, own.alert.evidence | finding.evidence
            own.alert = replace(own.alert, message=finding.message, evidence=evidence)
        return None

    def _raise(self, kind: str, finding: Finding, start_s: float) -> Alert:
        """A new episode, the same one again now that it is worse, or another spell of a notice."""
        own = self._kinds[kind]
        own.severity = finding.severity
        alert = Alert(
            id="",
            kind=kind,
            level=finding.level or own.settings.level,
            state=State.RAISED,
            start_s=round(start_s, 3),
            raised_s=self._time_s,
            message=finding.message,
            evidence=finding.evidence | {"thresholds": own.settings.model_dump(exclude={"level", "enabled"})},
        )
        if own.alert:
            own.alert = replace(alert, id=own.alert.id, rang_s=own.alert.rang_s)
        elif alert.level is Level.NOTICE and own.last_notice and self._is_recent(own.last_notice):
            own.alert = _next_spell(own.last_notice, alert)
        else:
            self._count += 1
            own.alert = replace(alert, id=f"{self._id_prefix}-{self._count}")
        return own.alert

    def _is_recent(self, notice: Alert) -> bool:
        is_young = self._time_s - notice.start_s < LONGEST_GATHERED_S
        return is_young and self._time_s - (notice.cleared_s or 0) < self._gather_s

    def _clear(self, own: _KindState, alert: Alert, cleared_by: ClearedBy) -> Alert:
        own.alert = own.present_since_s = None
        ended = replace(alert, state=State.CLEARED, cleared_s=self._time_s, cleared_by=cleared_by)
        if alert.level is Level.NOTICE:
            own.last_notice = ended
        return ended


def _next_spell(notice: Alert, spell: Alert) -> Alert:
    spells = notice.evidence.get("spells", 1) + 1
    return replace(
        spell,
        id=notice.id,
        start_s=notice.start_s,
        raised_s=notice.raised_s,
        message=f"{spell.message} It has happened {spells} times.",
        evidence=spell.evidence | {"spells": spells, "spell_start_s": spell.start_s},
    )
