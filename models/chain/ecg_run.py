"""Unbroken stretches of ECG, and the end of the transient with which each opens."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from models.beats.detectors import BeatDetector
from models.chain.stage import Stage
from models.codec.block import BlockCutter
from models.signals.arrays import Floats
from models.signals.samples import Samples

STEP_S = 0.3
STEPS = 4
STEADY_UV = 600.0  # an H10 opens at about 10 mV and fades for 3 s; breathing moves far less than this
LONGEST_S = 6.0  # a baseline that never settles must not keep the heart unwatched


class SettlingGate:
    """Holds back the start of a stream until its baseline is steady."""

    def __init__(self, rate_hz: float) -> None:
        self._step = round(STEP_S * rate_hz)
        self._steps_left = round(LONGEST_S / STEP_S)
        self._held: Floats | None = None
        self._is_open = False

    def push(self, leads_uv: Samples) -> Samples | None:
        """It goes by the first lead."""
        if self._is_open:
            return leads_uv
        arrived = np.vstack(leads_uv)
        self._held = arrived if self._held is None else np.hstack([self._held, arrived])
        while self._held.shape[1] >= STEPS * self._step:
            baselines_uv = np.median(self._held[1, : STEPS * self._step].reshape(STEPS, -1), axis=1)
            if np.ptp(baselines_uv) < STEADY_UV or not self._steps_left:
                self._is_open = True
                held, self._held = self._held, None
                return Samples(held[0], held[1:])
            self._held = self._held[:, self._step :]
            self._steps_left -= 1
        return None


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
