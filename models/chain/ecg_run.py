"""Unbroken stretches of ECG."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from models.beats.detectors import BeatDetector
from models.beats.settling import SettlingGate
from models.chain.stage import Stage
from models.codec.block import BlockCutter
from models.samples import Samples


def _longest_step_s(rate_hz: float) -> float:
    return 1.5 / rate_hz + 0.001  # some files round their times to the millisecond


def unbroken_pieces(chunk: Samples, rate_hz: float) -> Iterator[Samples]:
    jumps = np.flatnonzero(chunk.times_s[1:] - chunk.times_s[:-1] > _longest_step_s(rate_hz)) + 1
    for start, stop in pairwise([0, *jumps.tolist(), len(chunk.times_s)]):
        yield Samples(chunk.times_s[start:stop], chunk.values[:, start:stop])


class EcgRun:
    """The models that may not reach across a gap."""

    def __init__(self, start_s: float, rate_hz: float, detector: Stage[BeatDetector]) -> None:
        self.gate = SettlingGate(rate_hz)
        self.detector = detector
        self.cutter = BlockCutter()
        self._rate_hz = rate_hz
        self.start_s = self.end_s = start_s

    def continues_with(self, piece: Samples, rate_hz: float) -> bool:
        step_s = float(piece.times_s[0]) - self.end_s
        return rate_hz == self._rate_hz and step_s <= _longest_step_s(self._rate_hz)
