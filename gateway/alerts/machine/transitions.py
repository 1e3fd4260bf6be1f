"""What a step did, by name."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto

from gateway.alerts.alert import State
from gateway.alerts.machine.inputs import Policy
from gateway.alerts.machine.state import AlarmState, Episode


class Change(Enum):
    RAISED = auto()  # it may ring from the start
    WORSENED = auto()  # raised again, under the same id
    RECURRED = auto()  # another spell of a notice
    RANG = auto()  # some time after it was raised
    REPEATED = auto()
    ESCALATED = auto()
    ACKNOWLEDGED = auto()
    CLEARED = auto()
    WARNED = auto()  # a warning sign begins to count
    WATCH_CHANGED = auto()


@dataclass(frozen=True, slots=True)
class Transition:
    change: Change
    episode: Episode | None = None  # as it was just then
    is_thinned_out: bool = False  # a repeat that a phone's allowance is not spent on


@dataclass(slots=True)
class Turn:
    """One step in the making."""

    state: AlarmState
    policy: Policy
    transitions: list[Transition] = field(default_factory=list)

    def keep(self, episode: Episode) -> None:
        """In the place of the one with its id."""
        state, alert = self.state, episode.alert
        episode = replace(episode, telling=None) if episode.telling and not alert.is_ringing else episode
        if alert.state is not State.CLEARED:
            state.open[alert.kind] = episode
        else:
            placed = (episode if each.alert.id == alert.id else each for each in state.ended)
            state.ended = tuple(each for each in placed if each.alert.is_ringing)

    def tell(self, change: Change, episode: Episode, is_thinned_out: bool = False) -> None:
        """Keeps it too. An alert that rings in the step that raises it is told of once."""
        self.keep(episode)
        for place, earlier in enumerate(self.transitions if change is Change.RANG else ()):
            if earlier.episode and earlier.episode.alert.id == episode.alert.id:
                self.transitions[place] = Transition(earlier.change, episode)
                return
        self.transitions.append(Transition(change, episode, is_thinned_out))
