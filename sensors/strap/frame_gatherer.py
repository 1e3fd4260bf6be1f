"""Joins short frames. Their times, in whole ms, are too coarse alone, and each costs the pipeline a pass."""

from typing import NamedTuple

import numpy as np

from sensors.strap.frame_clock import RATE_TOLERANCE
from sensors.wire.streams import RawFrame

GATHERED_S = 0.5
ROUNDING_S = 0.001


class Arrival(NamedTuple):
    frame: RawFrame
    time_s: float
    follows_gap: bool = False


class FrameGatherer:
    """For one stream at one rate."""

    def __init__(self) -> None:
        self._held: list[RawFrame] = []
        self._last_ns, self._arrival_s, self._follows_gap = 0, 0.0, True

    def push(self, frame: RawFrame, arrival_s: float) -> list[Arrival]:
        length_s, done = len(frame.samples) / frame.rate_hz, []
        if (
            abs((frame.last_sample_ns - self._last_ns) / 1e9 - length_s)
            > RATE_TOLERANCE * length_s + ROUNDING_S
        ):
            done, self._follows_gap = self.flush(), True
        self._held.append(frame)
        self._last_ns, self._arrival_s = frame.last_sample_ns, arrival_s
        is_full = sum(len(each.samples) for each in self._held) >= GATHERED_S * frame.rate_hz
        return done + self.flush() if is_full else done

    def flush(self) -> list[Arrival]:
        if not (held := self._held):
            return []
        samples, last = np.concatenate([each.samples for each in held]), held[-1]
        # Each frame's own time says when the last sample was, and the mean of those is the best guess.
        later = len(samples) - np.cumsum([len(each.samples) for each in held])
        offsets_ns = [each.last_sample_ns - last.last_sample_ns for each in held] + later * 1e9 / last.rate_hz
        whole = last._replace(last_sample_ns=last.last_sample_ns + round(offsets_ns.mean()), samples=samples)
        follows_gap, self._follows_gap, self._held = self._follows_gap, False, []
        return [Arrival(whole, self._arrival_s, follows_gap)]
