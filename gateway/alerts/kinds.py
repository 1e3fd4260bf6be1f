"""Gathers every kind of alert from `rules`."""

from typing import TYPE_CHECKING, Any

from pydantic import create_model

from gateway.alerts.rule import AllRuleSettings, Rule
from gateway.alerts.rules import breathing, equipment, heart, seizure, signal
from gateway.alerts.rules import help as call_for_help

RULES: dict[str, Rule[Any]] = {
    each.kind: each
    for module in (seizure, heart, breathing, call_for_help, signal, equipment)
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
