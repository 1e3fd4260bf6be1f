"""The alarm that a person raises."""

from typing import Self

from pydantic import model_validator

from gateway.alerts.alert import Level
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.outcome import Finding, Outcome, Verdict
from gateway.alerts.rule import AllRuleSettings, RuleSettings, rule

CALL_FOR_HELP = Finding("Someone has called for help. Go now.")


class HelpSettings(RuleSettings):
    @model_validator(mode="after")
    def _is_alarm(self) -> Self:
        if self.level is not Level.ALARM:
            raise ValueError("a call for help is always an alarm")
        return self


@rule(
    HelpSettings(level=Level.ALARM, after_s=0, clear_after_s=0),
    title="call for help",
    ends_when_answered=True,
)
def help(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    """A command raises it, and no signal can end it."""
    return Verdict.LASTING if "help" in now.open_kinds else Verdict.ABSENT
