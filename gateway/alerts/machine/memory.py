"""What the machine remembers for the rules: the warning sign, the last seizure, and recent losses."""

from collections.abc import Mapping
from dataclasses import replace

from gateway.alerts.inputs import LOSSES_REMEMBERED_S, Aftermath, Losses
from gateway.alerts.kinds import RULES
from gateway.alerts.machine.episodes import LONGEST_UNKNOWN_S
from gateway.alerts.machine.inputs import Observed
from gateway.alerts.machine.state import Absence, AlarmState, LossHistory, Seizure, WarningSign
from gateway.alerts.machine.transitions import Change, Transition, Turn
from gateway.alerts.outcome import Finding
from models.rhythm.pulse import STALE_S

WARNING_COUNTS_S = 15 * 60
AFTERMATH_S = 600  # most sudden deaths in epilepsy come within it
LAST_JERKS_S = 30  # they may follow a convulsion's strong part by so much
MOST_OF_ONE_S = 180  # a longer loss rings by itself, and is no sign of many
MUTE_S = 15  # in one connection. A dead link passes for a live one for up to 13 s
MUTE_IN_ALL_S = 30  # the link hangs up on a strap that sends nothing, and connects again
NO_LOSSES = Losses()


def observe(turn: Turn, seen: Observed) -> None:
    state, had_absence = turn.state, turn.state.absence
    if not seen.unseen_s:
        state.absence, state.grace_until_s = None, 0.0
    elif state.absence is None:
        state.absence = Absence(state.time_s - seen.unseen_s)
    if seen.usual and "seizure_suspected" not in state.open:
        state.usual = seen.usual
    if state.warning or state.open or seen.warning_sign:
        _follow_warning(turn, seen)
    if state.seizure:
        state.seizure = _after(state.seizure, state.time_s, seen.is_moving)
    if state.watch.is_on and (state.absence or state.open or had_absence or state.losses.began_s is not None):
        _follow_losses(state, seen)


def follow_seizure(state: AlarmState, findings: Mapping[str, Finding], was_open: bool) -> None:
    """After a second's verdicts."""
    if (episode := state.open.get("seizure_suspected")) is None:
        return
    seizure, alert = state.seizure, episode.alert
    if seizure is None or not (was_open or _may_come_back(seizure, state.time_s)):
        seizure = Seizure(state.time_s - (state.time_for(alert) - alert.start_s), state.time_s)
    if (finding := findings.get(alert.kind)) and "convulsion" in finding.bouts:
        seizure = replace(seizure, convulsed_s=state.time_s, still_s=0)
    state.seizure = replace(seizure, open_s=state.time_s)


def aftermath_of(state: AlarmState) -> Aftermath | None:
    if (seizure := state.seizure) is None:
        return None
    goes_on = "seizure_suspected" in state.open or _may_come_back(seizure, state.time_s)
    return Aftermath(
        began_s=seizure.began_s - state.origin_s if goes_on else None,
        still_s=seizure.still_s or 0,
        is_over=state.time_s - seizure.open_s > AFTERMATH_S,
    )


def losses_of(state: AlarmState) -> Losses:
    history, time_s = state.losses, state.time_s
    if history.began_s is None:
        return NO_LOSSES
    earliest_s = time_s - LOSSES_REMEMBERED_S
    spans_s = [
        (max(start_s, earliest_s), end_s)
        for start_s, end_s in (*history.ended_s, (history.began_s, time_s))
        if end_s > earliest_s
    ]
    return Losses(
        number=len(spans_s),
        total_s=sum(min(end_s - start_s, MOST_OF_ONE_S) for start_s, end_s in spans_s),
        since_s=spans_s[0][0] - state.origin_s,
        connected_without_beats=history.mute_s >= MUTE_S or history.mute_in_all_s >= MUTE_IN_ALL_S,
    )


def _follow_warning(turn: Turn, seen: Observed) -> None:
    """An alert that stays open only because the signal has gone is no fresh sign."""
    state = turn.state
    in_alerts = (
        RULES[kind].warning_sign
        for kind, each in state.open.items()
        if not seen.unseen_s or state.time_for(each.alert) - each.alert.raised_s <= 1
    )
    if words := next(filter(None, in_alerts), seen.warning_sign):
        if state.warning is None:
            turn.transitions.append(Transition(Change.WARNED))
        state.warning = WarningSign(words, state.time_s)
    elif state.warning and state.time_s - state.warning.seen_s > WARNING_COUNTS_S:
        state.warning = None


def _after(seizure: Seizure, time_s: float, is_moving: bool | None) -> Seizure | None:
    """It is remembered for as long as an alarm for its aftermath may wait for an all-clear."""
    if time_s - seizure.open_s > AFTERMATH_S + LONGEST_UNKNOWN_S + 60:
        return None
    if seizure.still_s is None or seizure.convulsed_s is None or is_moving is None:
        return seizure
    if not is_moving:
        return replace(seizure, still_s=seizure.still_s + 1)
    return replace(seizure, still_s=0 if time_s - seizure.convulsed_s <= LAST_JERKS_S else None)


def _may_come_back(seizure: Seizure, time_s: float) -> bool:
    """A convulsion in another's aftermath is the same emergency."""
    return seizure.convulsed_s is not None and time_s - seizure.open_s <= AFTERMATH_S


def _follow_losses(state: AlarmState, seen: Observed) -> None:
    history, time_s = state.losses, state.time_s
    ended_s, began_s = history.ended_s, history.began_s
    absent_s = time_s - state.absence.since_s if state.absence else 0
    if absent_s > STALE_S or "poor_signal" in state.open:
        began_s = max(time_s - absent_s, state.watch.since_s) if began_s is None else began_s
    elif began_s is not None:
        recent_s = (span_s for span_s in ended_s if span_s[1] > time_s - LOSSES_REMEMBERED_S)
        ended_s, began_s = (*recent_s, (began_s, time_s)), None
    is_mute = bool(seen.unseen_s and seen.is_connected)
    mute_in_all_s = min(history.mute_in_all_s + is_mute, MUTE_IN_ALL_S) if seen.unseen_s else 0
    state.losses = LossHistory(ended_s, began_s, min(history.mute_s + 1, MUTE_S) * is_mute, mute_in_all_s)
