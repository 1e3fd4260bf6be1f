"""Which alert keeps which from ringing. A silenced alert is still raised, shown and stored."""

from typing import NamedTuple

from gateway.alerts.alert import Level, State
from gateway.alerts.machine.state import AlarmState, Episode

SAME_CAUSE_S = 60.0  # after a ring, though it was acknowledged
LONGEST_SILENCED_S = 280.0  # of an alarm, from its start: with the models' lag, five minutes
EXPLAINS_FOR_S = 180.0  # after an acknowledged alarm was last confirmed

LOSS_KINDS = ("no_heartbeat", "sensor_lost", "not_worn", "poor_signal", "signal_gaps")
HIDING_KINDS = (
    "no_heartbeat",
    "dangerous_rhythm",
    "seizure_suspected",
    "seizure_prolonged",
    "heart_rate_low",
)


class Silencers(NamedTuple):
    shares_ring_of: tuple[str, ...] = ()  # one cause may raise both, and so one ring does for both
    explained_by: tuple[str, ...] = ()  # as a fault, it says nothing that such an alarm does not


TABLE = {
    "seizure_suspected": Silencers(("dangerous_rhythm",)),
    "heart_rate_high": Silencers(("seizure_suspected", "dangerous_rhythm")),
    "heart_rate_low": Silencers(("no_heartbeat", "after_seizure")),
    "breathing_pause": Silencers(("after_seizure", "no_heartbeat")),
    "sensor_lost": Silencers(LOSS_KINDS, ("no_heartbeat",)),
    "not_worn": Silencers(LOSS_KINDS, ("no_heartbeat",)),
    "poor_signal": Silencers(LOSS_KINDS, HIDING_KINDS),
    "signal_gaps": Silencers(LOSS_KINDS, HIDING_KINDS),
}


def ring_to_share(state: AlarmState, episode: Episode) -> Episode | None:
    """One that is no quieter, and that rings or has only just rung. It then counts while it lasts."""
    alert, kinds = episode.alert, TABLE.get(episode.alert.kind, Silencers()).shares_ring_of
    if alert.level is Level.ALARM and state.time_for(alert) - alert.start_s >= LONGEST_SILENCED_S:
        return None
    for other in (*state.ended, *state.open.values()):
        leader = other.alert
        if leader.kind not in kinds or leader.rang_s is None or leader.level.loudness < alert.level.loudness:
            continue
        is_fresh = leader.is_ringing or state.time_for(leader) - leader.rang_s <= SAME_CAUSE_S
        if leader.id == episode.shares_ring_of or (is_fresh and leader.state is not State.CLEARED):
            return other
    return None


def explanation(state: AlarmState, kind: str) -> Episode | None:
    """The open alarm that explains a fault of that kind."""
    for alarm in filter(None, map(state.open.get, TABLE.get(kind, Silencers()).explained_by)):
        is_current = alarm.alert.is_ringing or state.time_s - alarm.confirmed_s <= EXPLAINS_FOR_S
        if alarm.alert.level is Level.ALARM and is_current:
            return alarm
    return None
