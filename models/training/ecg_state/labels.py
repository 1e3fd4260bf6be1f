"""A label is the set of states that would be right, as bits. Most recordings rule out only some."""

import numpy as np
from numpy.typing import NDArray

from models.rhythm.states import JUDGED_S, EcgState
from models.signals.arrays import Floats

Labels = NDArray[np.int64]

BEATS, FLAT, FIBRILLATION, TACHYCARDIA, MUSCLE, MOVEMENT, OFF_BODY = (
    1 << bit for bit in range(len(EcgState))
)
VENTRICULAR = FIBRILLATION | TACHYCARDIA
NOISE = MUSCLE | MOVEMENT | OFF_BODY
ANY = BEATS | FLAT | VENTRICULAR | NOISE
BEATS_IF_UNKNOWN = ANY + 1  # no state: it adds `BEATS` where the wearer's usual beats are not known
QRS_SHOWS_AFTER_S = 0.1
LEEWAY_S = 0.15


def since_last_s(times_s: Floats, events_s: Floats) -> Floats:
    padded_s = np.r_[-np.inf, events_s]
    return np.asarray(times_s - padded_s[np.searchsorted(padded_s, times_s, "right") - 1], np.float64)


def beats_or_flat(times_s: Floats, beats_s: Floats) -> Labels:
    silence_s = since_last_s(times_s - QRS_SHOWS_AFTER_S, beats_s)
    return np.asarray(BEATS * (silence_s < JUDGED_S + LEEWAY_S) | FLAT * (silence_s > JUDGED_S - LEEWAY_S))


def without_usual(labels: Labels) -> Labels:
    """Only the usual beats tell slow tachycardia from a bundle-branch block, or the wearer from a partner."""
    return np.asarray(labels | BEATS * ((labels == TACHYCARDIA) | (labels & BEATS_IF_UNKNOWN > 0)))


def lingering(labels: Labels, steps: int) -> Labels:
    """What was right a moment ago is not yet wrong."""
    result = labels.copy()
    for step in range(1, steps + 1):
        result[step:] |= labels[:-step]
    return result
