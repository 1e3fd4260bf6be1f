"""Whether the gateway watches and makes a sound: the schedule, a nap, a pause and a mute."""

from dataclasses import replace

from gateway.alerts.alert import ClearedBy, Level, State
from gateway.alerts.kinds import RULES
from gateway.alerts.machine import episodes, telling
from gateway.alerts.machine.ringing import longest_unheard_s
from gateway.alerts.machine.silencing import LOSS_KINDS
from gateway.alerts.machine.state import Absence, AlarmState, LossHistory, Mode, Reason, Timer
from gateway.alerts.machine.transitions import Turn
from gateway.alerts.unseen import Cause
from models.rhythm.pulse import STALE_S

WORN_AFTER_S = 10


def mute(turn: Turn, seconds: float) -> None:
    """At its end, all that is unanswered rings at once."""
    state = turn.state
    if state.watch.mute and not seconds:
        telling.push_next(turn, is_due=True)
    state.watch = replace(state.watch, mute=_timer(state, seconds))


def pause(state: AlarmState, seconds: float) -> None:
    state.watch = replace(state.watch, pause=_timer(state, seconds))


def nap(state: AlarmState, seconds: float) -> None:
    state.watch = replace(state.watch, nap=_timer(state, seconds))


def follow_clock(turn: Turn, is_scheduled: bool) -> None:
    state, watch = turn.state, turn.state.watch
    if watch.is_scheduled != is_scheduled:
        state.watch = replace(watch, is_scheduled=is_scheduled)
    if watch.mute and state.now_at >= watch.mute.ends_at:
        mute(turn, 0)
    if watch.pause and state.now_at >= watch.pause.ends_at:
        pause(state, 0)
    if watch.nap and state.now_at >= watch.nap.ends_at:
        nap(state, 0)


def follow_wear(turn: Turn) -> None:
    """A watch outlasts a dropout, so the strap counts as off only once a fault would have rung."""
    state = turn.state
    if state.absence is None and state.cause is not Cause.TAKEN_OFF:
        state.worn_s, state.is_put_down = min(state.worn_s + 1, WORN_AFTER_S), False
        return
    absent_s = state.time_s - state.absence.since_s if state.absence else 0
    is_off = state.cause in (Cause.TAKEN_OFF, Cause.NO_SIGNAL)
    if state.worn_s < WORN_AFTER_S:
        state.worn_s *= not is_off and absent_s <= STALE_S
    elif is_off and (not state.watch.is_on or absent_s >= longest_unheard_s(turn.policy)):
        state.worn_s = 0


def settle(turn: Turn) -> None:
    """While it does not watch, nothing new is raised. Alarms run their course."""
    state, before = turn.state, turn.state.watch
    reason = _reason(turn)
    mode = Mode.OFF_SCHEDULE if reason is None else Mode.PAUSED if before.pause else Mode.WATCHING
    if mode is not before.mode or reason is not before.reason:
        state.watch = replace(before, mode=mode, reason=reason)
        if state.watch.is_on != before.is_on:  # signal loss during a pause is not counted
            state.watch = replace(state.watch, since_s=state.time_s)
            state.losses, state.absence = LossHistory(), state.absence and Absence(state.absence.since_s)
    if mode is not Mode.WATCHING:
        _close_losses(turn)


def _reason(turn: Turn) -> Reason | None:
    state, watch = turn.state, turn.state.watch
    if watch.is_scheduled:
        return Reason.SCHEDULE
    if watch.nap:
        return Reason.NAP
    is_in_danger = state.warning or any(each.alert.level is Level.ALARM for each in state.open.values())
    if is_in_danger and watch.mode is not Mode.OFF_SCHEDULE:
        return Reason.DANGER
    return Reason.WORN if turn.policy.watches_when_worn and state.worn_s >= WORN_AFTER_S else None


def _close_losses(turn: Turn) -> None:
    """Whoever answers a lost heartbeat with a pause has seen the wearer, and the strap off them."""
    for kind, episode in list(turn.state.open.items()):
        is_answered = kind in LOSS_KINDS and episode.alert.state is State.ACKNOWLEDGED
        if is_answered or (episode.alert.level is Level.FAULT and not RULES[kind].outlasts_pause):
            turn.state.is_put_down |= kind == "no_heartbeat" and is_answered
            episodes.clear(turn, episode, ClearedBy.PAUSE)


def _timer(state: AlarmState, seconds: float) -> Timer | None:
    return Timer(state.now_at + seconds, (state.utc_s or 0) + seconds) if seconds else None
