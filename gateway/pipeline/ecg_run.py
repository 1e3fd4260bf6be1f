"""Unbroken stretches of ECG."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gateway.pipeline.stage import Stage
from models.beats.detectors import BeatDetector
from models.beats.settling import SettlingGate
from models.codec.block import BlockCutter
from sensors.readings import EcgChunk


def _longest_step_s(rate_hz: float) -> float:
    return 1.5 / rate_hz + 0.001  # some files round their times to the millisecond


def unbroken_pieces(chunk: EcgChunk) -> Iterator[EcgChunk]:
    jumps = np.flatnonzero(chunk.times_s[1:] - chunk.times_s[:-1] > _longest_step_s(chunk.rate_hz)) + 1
    for start, stop in pairwise([0, *jumps.tolist(), len(chunk.times_s)]):
        yield chunk.part(start, stop)


class EcgRun:
    """The models that may not reach across a gap."""

    def __init__(self, first: EcgChunk, detector: Stage[BeatDetector]) -> None:
        self.gate = SettlingGate(first.rate_hz)
        self.detector = detector
        self.cutter = BlockCutter()
        self._rate_hz = first.rate_hz
        self.start_s, self.end_s = float(first.times_s[0]), first.time_s

    def continues_with(self, piece: EcgChunk) -> bool:
        step_s = float(piece.times_s[0]) - self.end_s
        return piece.rate_hz == self._rate_hz and step_s <= _longest_step_s(self._rate_hz)
