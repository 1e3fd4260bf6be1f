"""A rule declares one kind of alert: its name, its settings and its condition."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, Generic, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from gateway.alerts.alert import Level
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.outcome import Outcome
from models.age import Norms

STRICT = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)


class RuleSettings(BaseModel):
    """The table `[alerts.<kind>]`. A rule with a threshold of its own extends it."""

    model_config = STRICT

    level: Level = Field(strict=False)
    after_s: float = Field(ge=0, le=3600)  # how long the condition must last
    clear_after_s: float = Field(ge=0, le=3600)  # and how long it must be gone
    enabled: bool = True

    @model_validator(mode="after")
    def _only_a_notice_is_off(self) -> Self:
        if not self.enabled and self.level is not Level.NOTICE:
            raise ValueError(f"only a notice can be turned off, and this kind's level is {self.level}")
        return self

    def with_age_defaults(self, norms: Norms) -> Self:
        """With that age's limits, wherever none is set."""
        return self


S = TypeVar("S", bound=RuleSettings)


class AllRuleSettings(BaseModel):
    """The table `[alerts]`. `kinds` gives it a field for each rule."""

    model_config = STRICT

    @model_validator(mode="before")
    @classmethod
    def _over_defaults(cls, given: Any) -> Any:
        """A table that sets one value of a kind keeps that kind's other defaults."""
        if not isinstance(given, dict):
            return given
        defaults = {
            kind: field.default.model_dump(exclude_unset=True) for kind, field in cls.model_fields.items()
        }
        return {
            kind: defaults.get(kind, {}) | values if isinstance(values, dict) else values
            for kind, values in given.items()
        }

    def of(self, rule: "Rule[S]") -> S:
        settings: S = self.__dict__[rule.kind]
        return settings

    def of_kind(self, kind: str) -> RuleSettings:
        settings: RuleSettings = self.__dict__[kind]
        return settings

    def with_age_defaults(self, norms: Norms) -> Self:
        return self.model_copy(update={kind: settings.with_age_defaults(norms) for kind, settings in self})


Condition = Callable[[RuleInputs, AllRuleSettings], Outcome]


class Rings(Enum):
    """When a kind's fault rings. An alarm always does at once, and a notice never."""

    AT_ONCE = auto()
    IF_IT_LASTS = auto()  # most heal by themselves
    AFTER_WARNING = auto()  # only if it is new then; otherwise it is told quietly
    NEVER = auto()  # it can wait for the morning

    @property
    def by_itself(self) -> bool:
        return self in (Rings.AT_ONCE, Rings.IF_IT_LASTS)


@dataclass(frozen=True, slots=True)
class Rule(Generic[S]):
    """One kind of alert. Make it with `rule`."""

    kind: str
    title: str  # what a carer reads in place of the kind
    condition: Condition
    defaults: S
    warning_sign: str | None  # if its alert is one, the words that can follow "after"
    excludes_from_baseline: bool  # otherwise the minutes of its alert can still teach the baseline
    rings: Rings
    escalates_at_once: bool
    outlasts_pause: bool  # it is raised, and stays open, while nothing is watched
    ends_when_answered: bool
    needs_strap: bool  # and so is not asked of an oximeter's file alone


def rule(
    defaults: S,
    *,
    title: str = "",
    warning_sign: str | None = None,
    excludes_from_baseline: bool = True,
    rings: Rings = Rings.AT_ONCE,
    escalates_at_once: bool = False,
    outlasts_pause: bool = False,
    ends_when_answered: bool = False,
    needs_strap: bool = True,
) -> Callable[[Condition], Rule[S]]:
    """Makes the function the condition of a kind of alert with its name. It is asked every second."""
    return lambda condition: Rule(
        condition.__name__,
        title or condition.__name__.replace("_", " "),
        condition,
        defaults,
        warning_sign,
        excludes_from_baseline,
        rings,
        escalates_at_once,
        outlasts_pause,
        ends_when_answered,
        needs_strap,
    )
