"""Plays readings against the clock."""

import asyncio
import math
from collections.abc import AsyncGenerator, Iterable, Iterator

from sensors.readings import EcgChunk, Measurement, Reading

LONGEST_PIECE_S = 1.0  # of wall time, so that a paced ECG flows as a live one does
LONGEST_FAST_PIECE_S = 20.0  # of signal, so that the event loop is never held for long


async def paced(
    readings: Iterable[Reading], speed: float, real_time_from_s: float = math.inf
) -> AsyncGenerator[Reading, None]:
    """Yield each reading when it is due at `speed` times real time; at 0, without waiting."""
    loop = asyncio.get_running_loop()
    due, played_s = loop.time(), 0.0
    piece_s = min(LONGEST_PIECE_S * speed, LONGEST_FAST_PIECE_S) if speed else LONGEST_FAST_PIECE_S
    for whole in readings:
        for reading in _pieces(whole, piece_s):
            speed_now = speed if played_s < real_time_from_s else 1.0
            # A file gives another sensor's readings ahead of the piece of ECG that they lie in.
            step_s = 0.0 if isinstance(reading, Measurement) else max(0.0, reading.time_s - played_s)
            played_s += step_s
            due = due + step_s / speed_now if speed_now else loop.time()
            await asyncio.sleep(due - loop.time())
            yield reading


def _pieces(reading: Reading, piece_s: float) -> Iterator[Reading]:
    if not isinstance(reading, EcgChunk):
        yield reading
        return
    size = max(1, round(piece_s * reading.rate_hz))
    for start in range(0, len(reading.times_s), size):
        yield reading.part(start, start + size)
