"""Finds gaps in a list of intervals from the times at which a logger received them."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, repeat

LOOK_AHEAD = 40  # intervals; a phone may hold packets back, and then deliver them at once
SHORTEST_GAP_S = 1.5  # a strap sends once a second, so less cannot be told from that


def with_gaps(rows: Iterable[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """From each interval in ms and its arrival in s, the seconds missing before it and the interval.

    An arrival can be late but never early, so time is missing only if all that follow are late too.
    """
    waiting: deque[tuple[float, float]] = deque()
    elapsed_s, least_lag_s = 0.0, math.inf
    for row in chain(rows, repeat(None, LOOK_AHEAD)):
        if row:
            elapsed_s += row[0] / 1000
            lag_s = row[1] - elapsed_s
            waiting.append((row[0], math.inf if math.isnan(lag_s) else lag_s))
        if waiting and (row is None or len(waiting) > LOOK_AHEAD):
            before_s, least_lag_s = least_lag_s, min(lag_s for _, lag_s in waiting)
            missing_s = least_lag_s - before_s
            yield missing_s if SHORTEST_GAP_S < missing_s < math.inf else 0.0, waiting.popleft()[0]
