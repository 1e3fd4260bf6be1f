"""Restores disturbed intervals with a denoising autoencoder (JP 7690182 B2).

Departures from the source: it sees eight intervals before and three after, not one on each side;
it works on logarithms about the local level, so one network serves every heart rate; the time
that must be kept is shared between the restored intervals, not added to the last; and no time is
kept for a PAC, which really resets the rhythm.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.network import load_network
from models.rr.diagnosis import NEAR, Repair

AFTER = 3
GAIN = 10.0  # brings log ratios near unit size


def network_path(assets: Path, repair: Repair) -> Path:
    return assets / f"rr_{repair.value}.onnx"


def encode(
    before_ms: Sequence[float], disturbed_ms: Sequence[float], after_ms: Sequence[float]
) -> tuple[Floats, float]:
    """The network's input, and the level that it is relative to."""
    level_ms = float(np.median(before_ms[-3:]))
    # What follows is not corrected yet: from the first doubtful interval on, assume the level.
    trusted = next((i for i, rr in enumerate(after_ms) if abs(rr / level_ms - 1) > NEAR), len(after_ms))
    after = [*after_ms[:trusted], *[level_ms] * AFTER][:AFTER]
    return GAIN * np.log(np.array([*before_ms, *disturbed_ms, *after]) / level_ms), level_ms


class Autoencoders:
    def __init__(self, assets: Path) -> None:
        kinds = (Repair.PVC, Repair.PAC, Repair.MISSED)
        self._networks = {repair: load_network(network_path(assets, repair)) for repair in kinds}

    def restore(
        self,
        repair: Repair,
        before_ms: Sequence[float],
        disturbed_ms: Sequence[float],
        after_ms: Sequence[float],
    ) -> list[float]:
        example, level_ms = encode(before_ms, disturbed_ms, after_ms)
        # Far outside its training a network may say anything; a repair stays near the rhythm.
        ratios = np.exp(self._networks[repair](example) / GAIN).clip(1 - NEAR, 1 + NEAR)
        scale_ms = level_ms if repair is Repair.PAC else sum(disturbed_ms) / ratios.sum()
        return [float(ratio * scale_ms) for ratio in ratios]
