"""Restores disturbed intervals with a denoising autoencoder (JP 7690182 B2).

Departures from the source: it sees 16 intervals before and four after, not one on each side;
it works on logarithms about the local level and in units of the local variability, so one network
serves every heart; the time that must be kept is shared between the restored intervals, not added
to the last; and no time is kept for a PAC, which really resets the rhythm.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from models.rr.diagnosis import GROSS, NEAR, Repair
from models.rr.rhythm import REMEMBERED, Rhythm
from models.signals.arrays import Floats
from models.signals.network import Network

AFTER = 4
LEARNT_REPAIRS = (Repair.PVC, Repair.PAC, Repair.MISSED, Repair.COUPLET)


def network_path(assets: Path, repair: Repair) -> Path:
    return assets / f"rr_{repair.value}.onnx"


def encode(intervals_ms: Floats, wobble: Floats, repair: Repair) -> tuple[Floats, Floats]:
    """The network's input, and the level that it is relative to.

    Each row holds `REMEMBERED` clean intervals, the disturbed ones, and `AFTER` more, NaN if unknown.
    """
    before_ms, disturbed_ms, after_ms = np.split(intervals_ms, [REMEMBERED, -AFTER], axis=1)
    level_ms = before_ms[:, -2:].mean(axis=1, keepdims=True)
    if repair is not Repair.PAC:  # time is kept, so their mean is known
        level_ms = disturbed_ms.sum(axis=1, keepdims=True) / (3 if repair is Repair.COUPLET else 2)
    # What follows is not corrected yet: from the first doubtful interval on, assume the level.
    limit = NEAR + 2 * wobble[:, None]
    is_trusted = np.logical_and.accumulate(np.abs(after_ms / level_ms - 1) < limit, axis=1)
    context = (
        np.log(np.hstack([before_ms, np.where(is_trusted, after_ms, level_ms)]) / level_ms) / wobble[:, None]
    )
    scales = np.hstack([np.log(wobble[:, None] / 0.02), 3 * np.log(level_ms / 850)])
    return np.hstack(
        [context.clip(-20, 20) / 2, np.log(disturbed_ms / level_ms), ~is_trusted, scales]
    ), level_ms


class Autoencoders:
    def __init__(self, assets: Path) -> None:
        self._networks = {repair: Network(network_path(assets, repair)) for repair in LEARNT_REPAIRS}

    def restore(
        self, repair: Repair, rhythm: Rhythm, disturbed_ms: Sequence[float], after_ms: Sequence[float]
    ) -> list[float]:
        row = [*rhythm.recent_ms, *disturbed_ms, *[*after_ms, *[np.nan] * AFTER][:AFTER]]
        example, level_ms = encode(np.array([row]), np.array([rhythm.wobble]), repair)
        # Far outside its training a network may say anything; a repair stays near the rhythm.
        restored_ms = level_ms[0] * (
            1 + (self._networks[repair](example[0]) * rhythm.wobble).clip(-GROSS, GROSS)
        )
        if repair is not Repair.PAC:
            restored_ms *= sum(disturbed_ms) / restored_ms.sum()
        return [float(rr_ms) for rr_ms in restored_ms]
