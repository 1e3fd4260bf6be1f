"""Oxygen that falls deep, and does not come back."""

from pydantic import Field

from gateway.alerts.alert import Level
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.outcome import Finding, Outcome, Verdict
from gateway.alerts.rule import AllRuleSettings, RuleSettings, rule

DEEPER_PERCENT, DEEPER_S = 10, 60  # under the limit by so much, it need last only so long
AFTER_SEIZURE_S = 15
MUCH_WORSE_PERCENT = 15
BRIDGED_S = 20  # a cold finger loses its reading now and then


class OxygenSettings(RuleSettings):
    percent: float = Field(ge=60, le=95)
    after_seizure_percent: float = Field(ge=60, le=95)


@rule(
    OxygenSettings(level=Level.ALARM, after_s=120, clear_after_s=300, percent=80, after_seizure_percent=85),
    needs_strap=False,
)
def low_oxygen(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    """Apnea's dips are as deep, but each ends within a minute or two."""
    own, oxygen = settings.of(low_oxygen), now.oxygen
    if oxygen.percent is None:
        return Verdict.LASTING if oxygen.unknown_s <= BRIDGED_S else Verdict.UNKNOWN
    is_after_seizure = now.aftermath is not None and not now.aftermath.is_over
    limit = max(own.percent, own.after_seizure_percent) if is_after_seizure else own.percent
    if oxygen.percent >= limit:
        return Verdict.ABSENT
    if is_after_seizure:
        is_due = oxygen.has_stayed_under(limit, AFTER_SEIZURE_S)
    else:
        is_due = oxygen.has_stayed_under(limit - DEEPER_PERCENT, DEEPER_S)
    opening = "After a possible seizure, oxygen" if is_after_seizure else "Oxygen"
    return Finding(
        f"{opening} is down to {oxygen.percent:.0f}% and is not coming back. "
        "Go now, rouse them and turn them on their side. If it stays low, call an ambulance.",
        {"spo2_percent": oxygen.percent},
        raise_immediately=is_due,
        severity=100 - oxygen.percent,
        much_worse_by=MUCH_WORSE_PERCENT,
        grave_signs=("seizure",) * (is_after_seizure and is_due),
    )
