"""The points of the P-P/P-R diagram (Hasegawa et al. 2007)."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

WINDOW_S = 30
STEP_S = 15
FEWEST_BEATS = 5


class DiagramPoint(NamedTuple):
    start_s: int
    pp_ms: float
    pr_ms: float
    beats: int


def diagram_points(beats: Iterable[tuple[float, float, float]]) -> Iterator[DiagramPoint]:
    """Means over windows of 30 s that overlap by 15 s, from (time in s, P-P in ms, P-R in ms) in order."""
    windows: dict[int, list[tuple[float, float]]] = defaultdict(list)

    def close(until_s: float) -> Iterator[DiagramPoint]:
        for start_s in sorted(start_s for start_s in windows if start_s + WINDOW_S <= until_s):
            if len(pairs := windows.pop(start_s)) >= FEWEST_BEATS:
                pp_ms, pr_ms = (round(sum(column) / len(pairs), 1) for column in zip(*pairs, strict=True))
                yield DiagramPoint(start_s, pp_ms, pr_ms, len(pairs))

    for time_s, pp_ms, pr_ms in beats:
        yield from close(time_s)
        for start_s in range(int(time_s // STEP_S) * STEP_S, max(-1, int(time_s) - WINDOW_S), -STEP_S):
            windows[start_s].append((pp_ms, pr_ms))
    yield from close(float("inf"))
