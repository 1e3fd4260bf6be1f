"""Which raw streams to ask for: all, the ECG alone, or none."""

import logging
from collections.abc import Callable, Collection

from sensors.ble.timing import Timing
from sensors.wire.streams import Stream

STREAMS = (Stream.ECG, Stream.ACCELEROMETER)  # the last is given up first
STREAM_NAMES = {Stream.ECG: "the ECG", Stream.ACCELEROMETER: "the accelerometer"}
EARLY_DROPS = 3

log = logging.getLogger(__name__)


class StreamFallback:
    """Outlives each connection. Every step down is tried again later, after a wait that doubles."""

    def __init__(self, timing: Timing, clock: Callable[[], float]) -> None:
        self._timing, self._clock = timing, clock
        self._count = len(STREAMS)
        self._wait_s = timing.first_step_up_s
        self._brief_wait_s = timing.first_brief_step_s
        self._step_up_s = 0.0
        self._early_drops = 0
        self.reason: str | None = None

    def wanted(self) -> tuple[Stream, ...]:
        if self.reason and self._clock() >= self._step_up_s:
            self._count, self.reason = len(STREAMS), None
        return STREAMS[: self._count]

    def give_up(self, stream: Stream, why: str, is_brief: bool = False) -> None:
        """`is_brief`, for a cause that the next try may well not meet."""
        timing = self._timing
        if self._clock() - self._step_up_s > timing.last_step_up_s:  # long since the last trouble
            self._wait_s, self._brief_wait_s = timing.first_step_up_s, timing.first_brief_step_s
        if is_brief:
            wait_s = self._brief_wait_s
            self._brief_wait_s = min(2 * wait_s, timing.last_brief_step_s)
        else:
            wait_s = self._wait_s
            self._wait_s = min(2 * wait_s, timing.last_step_up_s)
        self._count, self._early_drops = min(self._count, STREAMS.index(stream)), 0
        self._step_up_s = self._clock() + wait_s
        self.reason = f"going without {STREAM_NAMES[stream]}, as {why}"
        log.warning("Now %s; trying again in %.0f s", self.reason, wait_s)

    def link_dropped(self, lifetime_s: float, tried: Collection[Stream]) -> None:
        in_use = [stream for stream in self.wanted() if stream in tried]
        self._early_drops = self._early_drops + 1 if in_use and lifetime_s < self._timing.early_drop_s else 0
        if self._early_drops >= EARLY_DROPS:
            self.give_up(in_use[-1], "the link keeps dropping with it on")
