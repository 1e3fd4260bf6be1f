"""Every kind of alert, and the judge that asks each about a second."""

import logging
from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pydantic import create_model

from gateway.alerts.inputs import RuleInputs
from gateway.alerts.outcome import Outcome, Verdict
from gateway.alerts.rule import AllRuleSettings, Rule
from gateway.alerts.rules import breathing, equipment, heart, oxygen, seizure, signal
from gateway.alerts.rules import help as call_for_help

RULES: dict[str, Rule[Any]] = {
    each.kind: each
    for module in (seizure, heart, breathing, oxygen, call_for_help, signal, equipment)
    for each in vars(module).values()
    if isinstance(each, Rule) and each.condition.__module__ == module.__name__
}

if TYPE_CHECKING:
    AlertSettings = AllRuleSettings
else:
    AlertSettings = create_model(
        "AlertSettings",
        __base__=AllRuleSettings,
        **{kind: (type(each.defaults), each.defaults) for kind, each in RULES.items()},
    )


log = logging.getLogger(__name__)


class Judge:
    """A rule that throws or is turned off knows nothing, and stops no other."""

    def __init__(
        self, settings: AlertSettings, on_failure: Callable[[str], None], has_strap: bool = True
    ) -> None:
        self._settings, self._on_failure = settings, on_failure
        self._conditions = {
            kind: each.condition
            for kind, each in RULES.items()
            if settings.of(each).enabled and (has_strap or not each.needs_strap)
        }
        self._failures: Counter[str] = Counter()

    def __call__(self, now: RuleInputs) -> dict[str, Outcome]:
        """By kind, but for those that are absent."""
        settings, absent = self._settings, Verdict.ABSENT
        outcomes: dict[str, Outcome] = dict.fromkeys(
            now.open_kinds - self._conditions.keys(), Verdict.UNKNOWN
        )
        for kind, condition in self._conditions.items():
            try:
                if (outcome := condition(now, settings)) is not absent:
                    outcomes[kind] = outcome
            except Exception:
                outcomes[kind] = Verdict.UNKNOWN
                self._failures[kind] += 1
                if self._failures[kind].bit_count() == 1:  # a lasting failure cannot fill the log
                    log.exception("The rule for %s failed", kind)
                self._on_failure(f"the rule for {kind}")
        return outcomes
