"""Trouble with the strap's battery, or with the gateway itself."""

from pydantic import Field

from gateway.alerts.alert import Level
from gateway.alerts.inputs import NO_ROUTE, RuleInputs
from gateway.alerts.outcome import Finding, Outcome, Verdict
from gateway.alerts.rule import AllRuleSettings, Rings, RuleSettings, rule


class BatterySettings(RuleSettings):
    percent: int = Field(ge=0, le=100)


@rule(
    BatterySettings(level=Level.FAULT, after_s=0, clear_after_s=60, percent=15),
    excludes_from_baseline=False,
    rings=Rings.NEVER,
)
def battery_low(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    percent = now.strap.battery_percent if now.strap else None
    if percent is None:
        return Verdict.UNKNOWN
    if percent > settings.of(battery_low).percent:
        return Verdict.ABSENT
    return Finding(f"The strap's battery is at {percent}%. Replace its cell.", {"battery_percent": percent})


@rule(
    RuleSettings(level=Level.FAULT, after_s=0, clear_after_s=60),
    excludes_from_baseline=False,
    rings=Rings.NEVER,
)
def storage_low(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    return _problem(now.problems.get("storage_low"), "Watching and alerts go on, but {}.")


@rule(
    RuleSettings(level=Level.FAULT, after_s=20, clear_after_s=5),
    title="alerts not getting through",
    excludes_from_baseline=False,
    rings=Rings.IF_IT_LASTS,
)
def delivery_failed(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    has_none = any(each.startswith(NO_ROUTE) for each in now.lost_routes)
    wording = "No alert can reach a phone" if has_none else "Alerts may not reach you"
    outcome = _problem(
        now.problems.get("delivery_failed"), wording + ": {}. Stay within earshot until it is mended."
    )
    if isinstance(outcome, Finding):
        outcome.grave_signs, outcome.severity = now.lost_routes, len(now.lost_routes)
    return outcome


@rule(RuleSettings(level=Level.NOTICE, after_s=3600, clear_after_s=0), excludes_from_baseline=False)
def sync_failed(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    return _problem(now.problems.get("sync_failed"), "Records are waiting for the server: {}.")


@rule(RuleSettings(level=Level.NOTICE, after_s=60, clear_after_s=0), excludes_from_baseline=False)
def clock_not_set(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    wording = (
        "Times may be wrong: {}. Until that is mended, the schedule is ignored and watching never stops."
    )
    return _problem(now.problems.get("clock_not_set"), wording)


@rule(
    RuleSettings(level=Level.FAULT, after_s=0, clear_after_s=0),
    rings=Rings.IF_IT_LASTS,
    outlasts_pause=True,
    needs_strap=False,
)
def internal_error(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    wording = "Part of the gateway failed and was started again: {}. See its log."
    return _problem(now.problems.get("internal_error"), wording)


def _problem(cause: str | None, wording: str) -> Outcome:
    return Finding(wording.format(cause), {"cause": cause}) if cause else Verdict.ABSENT
