"""What a new session takes over: everything, unless the gateway was off for long."""

from dataclasses import replace

from gateway.alerts.alert import ClearedBy
from gateway.alerts.kinds import RULES
from gateway.alerts.machine import episodes, telling, watch
from gateway.alerts.machine.inputs import Recover, Restart
from gateway.alerts.machine.state import Episode, LossHistory, Pending, Telling, Usual
from gateway.alerts.machine.transitions import Turn
from gateway.alerts.unseen import Cause

WARM_UP_S = 20.0


def restart(turn: Turn, given: Restart) -> None:
    state, after_s = turn.state, given.after_s or 0.0
    is_new_watch = after_s > episodes.LONGEST_UNKNOWN_S
    for kind, episode in list(state.open.items()):
        if is_new_watch or kind not in RULES:
            episodes.clear(turn, episode, ClearedBy.STOP)
    _begin_session(turn, given.session, after_s)
    if is_new_watch:
        forget(turn)
    # A gateway that keeps crashing before it sees a heartbeat must not put off the ring each time.
    state.grace_until_s = state.grace_until_s or state.warm_until_s
    state.is_put_down |= state.cause is Cause.TAKEN_OFF  # the swing that showed it will not come again
    state.pending = {
        kind: Pending(each.since_s, state.warm_until_s)
        for kind, each in state.pending.items()
        if kind in RULES
    }
    telling.push_next(turn)
    if given.after_s is None:  # in doubt, it watches and rings
        watch.mute(turn, 0)
        watch.pause(state, 0)


def recover(turn: Turn, given: Recover) -> None:
    """This run has judged for itself since, so its episodes are over. What nobody answered rings again."""
    earlier = Turn(given.saved.copy(), turn.policy, turn.transitions)
    for episode in list(earlier.state.open.values()):
        episodes.clear(earlier, episode, ClearedBy.STOP)
    state = turn.state
    ahead_s = max(0.0, (state.utc_s or 0) - (given.saved.utc_s or state.utc_s or 0))
    ahead_s += given.saved.time_s - given.saved.origin_s - (state.time_s - state.origin_s)
    due = Telling(state.now_at, state.now_at, state.now_at + turn.policy.escalate_after_s)
    unanswered = (
        replace(
            each, alert=replace(each.alert, clock_ahead_s=each.alert.clock_ahead_s + ahead_s), telling=due
        )
        for each in earlier.state.ended
    )
    state.ended = (*unanswered, *state.ended)[-episodes.MOST_ENDED :]


def forget(turn: Turn) -> None:
    """All that was known of the wearer. What rings goes on, and so do a mute and a pause."""
    state = turn.state
    state.pending, state.losses, state.usual = {}, LossHistory(), Usual()
    state.warning = state.seizure = state.absence = state.cause = None
    state.grace_until_s, state.worn_s, state.is_put_down = 0.0, 0, False
    state.watch = replace(state.watch, since_s=state.time_s)


def _begin_session(turn: Turn, session: str, after_s: float) -> None:
    state = turn.state
    origin_s = round(max(state.reached_s, state.time_s) + after_s)  # whole, so that seconds add up exactly
    shift_s = origin_s - state.origin_s

    def moved(episode: Episode) -> Episode:
        alert = replace(episode.alert, clock_ahead_s=episode.alert.clock_ahead_s + shift_s)
        return replace(episode, alert=alert, absent_since_s=None)

    state.open = {kind: moved(each) for kind, each in state.open.items()}
    state.notices = {kind: moved(each) for kind, each in state.notices.items()}
    state.ended = tuple(map(moved, state.ended))
    state.session, state.count = session, 0
    state.origin_s = state.time_s = state.reached_s = origin_s
    state.warm_until_s = origin_s + WARM_UP_S
    state.now_at += after_s
