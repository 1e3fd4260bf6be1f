"""Why there is no heartbeat to watch. It is decided here, once a second, and every rule goes by it."""

from __future__ import annotations

from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from models.rhythm.pulse import STALE_S
from models.rhythm.removal import Wear
from models.rhythm.states import SILENT, EcgState

if TYPE_CHECKING:  # as in `inputs`
    from models.chain.heart import HeartSigns, HeartStep
    from sensors.readings import StrapState

PAUSE_S = 4  # longer than a healthy heart ever waits


class Cause(StrEnum):
    """The first that holds."""

    STOPPED = "stopped"  # the line is flat, and nothing excuses it
    TAKEN_OFF = "taken_off"
    LOST = "lost"  # after a warning sign, when what looks like removal may be the fall
    NO_SIGNAL = "no_signal"
    RHYTHM = "rhythm"  # it is too slow or ventricular, so good beats are missing
    CONVULSION = "convulsion"
    NOISE = "noise"  # or a gap that is still short


class Context(NamedTuple):
    """What the second itself does not show."""

    is_warned: bool
    is_put_down: bool
    is_connecting: bool  # after a restart
    lost_after_s: float
    slow_bpm: float


def why_unseen(step: HeartStep, strap: StrapState | None, context: Context) -> Cause | None:
    heart, rhythm = step.signs, step.signs.rhythm
    is_warned = context.is_warned and not context.is_put_down
    if context.is_put_down and heart.unseen_s and (rhythm.state is None or rhythm.state in SILENT):
        return Cause.TAKEN_OFF
    if rhythm.state is EcgState.FLAT and (is_warned or not _shows_removal(heart, strap)):
        return Cause.STOPPED
    if not is_warned and _seems_off(heart, strap):
        return Cause.TAKEN_OFF
    if is_warned and not context.is_connecting and _is_cut_off(heart, strap):
        return Cause.LOST
    if not heart.has_ecg and not heart.is_witnessed and step.pulse.silence_s >= context.lost_after_s:
        return Cause.NO_SIGNAL
    if rhythm.run or (rhythm.sparse_bpm and rhythm.sparse_bpm < context.slow_bpm):
        return Cause.RHYTHM
    if not heart.unseen_s:
        return None
    return Cause.CONVULSION if heart.is_convulsing else Cause.NOISE


def warning_sign_in(heart: HeartSigns, strap: StrapState | None) -> str | None:
    """A stop and a dangerous rhythm count here and not by their alerts, or each dropout would renew them."""
    if heart.rhythm.run:
        return "a dangerous rhythm"
    if heart.is_convulsing:
        return "a convulsion"
    if heart.is_changing_steeply:
        return "a steep change of heart rate"
    is_pausing = heart.rhythm.state is EcgState.FLAT and heart.rhythm.silent_s >= PAUSE_S
    return "a pause of the heart" if is_pausing and not _shows_removal(heart, strap) else None


def is_off_skin(strap: StrapState | None) -> bool:
    return strap is not None and strap.contact is False


def _shows_removal(heart: HeartSigns, strap: StrapState | None) -> bool:
    return heart.wear is not Wear.ON or is_off_skin(strap)


def _seems_off(heart: HeartSigns, strap: StrapState | None) -> bool:
    if heart.wear is Wear.REMOVED:
        return True
    return is_off_skin(strap) and (heart.rhythm.state is None or heart.unseen_s > STALE_S)


def _is_cut_off(heart: HeartSigns, strap: StrapState | None) -> bool:
    state = heart.rhythm.state
    if not heart.unseen_s or (
        strap is None and not heart.has_had_ecg
    ):  # in a file of intervals, a gap is a gap
        return False
    is_unreadable = state is EcgState.MOVEMENT and not heart.is_convulsing and is_off_skin(strap)
    return state is None or state is EcgState.OFF_BODY or is_unreadable
