"""When a ringing alert is repeated, or passed to a second contact. A carer waits in real time."""

from dataclasses import replace

from gateway.alerts.alert import Level
from gateway.alerts.kinds import RULES
from gateway.alerts.machine.state import Episode, Telling
from gateway.alerts.machine.transitions import Change, Turn

# Between two pushes of one alert lies this share of the time that it has rung, up to so many seconds.
THINNING = {Level.ALARM: (1 / 10, 600.0), Level.FAULT: (1 / 3, 1800.0)}


def begun(turn: Turn, episode: Episode) -> Episode:
    """As it begins to ring. One that has got worse must not put off the second contact."""
    told = replace(_fresh(turn), is_unheard=turn.state.watch.mute is not None)
    if before := episode.telling:
        told = replace(told, escalate_at=before.escalate_at, is_escalated=before.is_escalated)
    if RULES[episode.alert.kind].escalates_at_once:
        told = replace(told, is_escalated=True)
    return replace(episode, telling=told)


def wait_anew(turn: Turn, kind: str) -> None:
    """The carer has answered one of that kind, which rang for the earlier ones too."""
    for episode in turn.state.ringing:
        if episode.alert.kind == kind:
            turn.keep(replace(episode, telling=_fresh(turn)))


def push_next(turn: Turn, is_due: bool = False) -> None:
    """The next repeat of each is not thinned out. If `is_due`, it comes at once."""
    for episode in turn.state.ringing:
        if told := episode.telling:
            repeat_at = turn.state.now_at if is_due else told.repeat_at
            turn.keep(replace(episode, telling=replace(told, push_at=0.0, repeat_at=repeat_at)))


def repeat(turn: Turn) -> None:
    """Of several alerts of one kind only the latest is repeated, but the earliest sets the escalation."""
    now_at = turn.state.now_at
    ringing = [(each, each.telling) for each in turn.state.ringing if each.telling]
    overdue = {each.alert.kind for each, told in ringing if now_at >= told.escalate_at}
    for kind, (episode, told) in {each[0].alert.kind: each for each in ringing}.items():
        escalates = kind in overdue and not told.is_escalated
        if not escalates and now_at < told.repeat_at:
            continue
        share, longest_s = THINNING[episode.alert.level]
        is_pushed = escalates or now_at >= told.push_at
        repeated = replace(
            told,
            repeat_at=now_at + turn.policy.repeat_s,
            push_at=now_at + min(share * (now_at - told.rang_at), longest_s) if is_pushed else told.push_at,
            repeats=told.repeats + (not told.is_unheard),
            is_escalated=told.is_escalated or escalates,
            is_unheard=False,
        )
        change = Change.ESCALATED if escalates else Change.REPEATED
        turn.tell(change, replace(episode, telling=repeated), is_thinned_out=not is_pushed)


def _fresh(turn: Turn) -> Telling:
    now_at, policy = turn.state.now_at, turn.policy
    return Telling(now_at, now_at + policy.repeat_s, now_at + policy.escalate_after_s)
