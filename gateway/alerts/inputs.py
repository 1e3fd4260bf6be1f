"""What a rule may look at."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # reading the settings loads the rules, and must not load the models
    from models.activity import Activity
    from models.breathing.monitor import Breathing, Stillness
    from models.chain.steps import HeartSigns
    from models.pulse import Pulse
    from models.seizure.aftermath import Aftermath
    from models.seizure.onset import OnsetScore
    from models.seizure.precursor import PrecursorScore
    from sensors.readings import StrapState

APNEA_MINUTES_REMEMBERED = 5
UNTRIED_ON_CHILDREN = " This has never been validated on children."


class ApneaMinute(NamedTuple):
    start_s: float
    probability: float | None
    is_apnea: bool


@dataclass(slots=True)
class SeizureSigns:
    """What points to a seizure: one to come, under way or just over."""

    onset: OnsetScore | None
    onset_limit: float  # the wearer's own
    precursor: PrecursorScore | None = None
    convulsion: tuple[str, ...] = ()  # what shows one now: "muscle", "shaking"
    bouts: Mapping[str, float] = field(default_factory=dict)  # when the last rise and convulsion began
    aftermath: Aftermath | None = None


class Losses(NamedTuple):
    """How the heartbeat has been lost of late, while it was to be watched."""

    present_s: float = 0  # how long the present loss has lasted; 0 if there is none, and so are the rest
    number: int = 0
    total_s: float = 0
    since_s: float = 0  # when the first of them began
    is_strap_mute: bool = False  # it is connected, and has had time to send a beat


@dataclass(slots=True)
class RuleInputs:
    """Everything that is known of one second."""

    time_s: float
    has_ecg: bool
    strap: StrapState | None  # None for a file
    pulse: Pulse
    heart: HeartSigns
    open_kinds: tuple[str, ...]
    warning: str | None  # the last warning sign, while it counts
    losses: Losses
    seizure: SeizureSigns
    apnea: tuple[ApneaMinute, ...]  # the last few
    was_irregular: bool  # in any of those
    breathing: Breathing
    stillness: Stillness | None
    activity: Activity | None  # of the last half minute
    is_child: bool
    problems: Mapping[str, str | None]  # of the gateway itself, by the kind of their fault

    @property
    def child_note(self) -> str:
        return UNTRIED_ON_CHILDREN * self.is_child
