"""Beats from a list of intervals, with the gaps that the times of their arrival show."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from pathlib import Path
from typing import NamedTuple

from sensors.files.errors import RecordingError
from sensors.files.limits import LONGEST_GAP_S
from sensors.readings import StrapBeat

LOOK_AHEAD = 40  # intervals; a phone may hold packets back, and then deliver them at once
SHORTEST_GAP_S = 1.5  # a strap sends once a second, so less cannot be told from that
SHORTEST_EXACT_GAP_S = 0.2  # where each time is that of its own beat


class Entry(NamedTuple):
    rr_ms: float
    arrived_s: float = math.nan
    is_measured: bool = True  # if not, it only passes the time


def beats(path: Path, entries: Iterable[Entry], shortest_gap_s: float | None) -> Iterator[StrapBeat]:
    """With no `shortest_gap_s`, the times are not looked at."""
    elapsed_ms = 0.0
    yield StrapBeat(0.0, None)
    for missing_s, entry in (
        _with_gaps(entries, shortest_gap_s) if shortest_gap_s else zip(repeat(0.0), entries)
    ):
        if missing_s > LONGEST_GAP_S:
            raise RecordingError(
                path, f"its times jump by over {LONGEST_GAP_S // 86400} days; split the file"
            )
        if missing_s:
            elapsed_ms += 1000 * missing_s
            yield StrapBeat(elapsed_ms / 1000, None)
        elapsed_ms += entry.rr_ms
        yield StrapBeat(elapsed_ms / 1000, entry.rr_ms if entry.is_measured else None)


def _with_gaps(entries: Iterable[Entry], shortest_s: float) -> Iterator[tuple[float, Entry]]:
    """Each entry, after the seconds that are missing before it.

    An arrival can be late but never early, so time is missing only if all that follow are late too.
    """
    waiting: deque[tuple[Entry, float]] = deque()
    least_lags_s = deque([math.inf], maxlen=LOOK_AHEAD)  # since the last gap
    elapsed_s = 0.0
    for entry in chain(entries, repeat(None, LOOK_AHEAD)):
        if entry:
            elapsed_s += entry.rr_ms / 1000
            lag_s = entry.arrived_s - elapsed_s
            waiting.append((entry, math.inf if math.isnan(lag_s) else lag_s))
        if waiting and (entry is None or len(waiting) > LOOK_AHEAD):
            least_lag_s, missing_s = min(lag_s for _, lag_s in waiting), 0.0
            if shortest_s < least_lag_s - least_lags_s[-1] < math.inf:
                missing_s = least_lag_s - min(least_lags_s)  # the last before a gap may have been a late one
                least_lags_s.clear()
            least_lags_s.append(least_lag_s)
            yield missing_s, waiting.popleft()[0]
