"""How far the raw ECG swings in each second: the plainest sign of a lifted electrode."""

import numpy as np

from models.arrays import Floats


class SwingMeter:
    """Holds one entry for each second that was pushed and not yet taken."""

    def __init__(self) -> None:
        self._extremes_uv: dict[int, tuple[float, float]] = {}

    def push(self, times_s: Floats, ecg_uv: Floats) -> None:
        seconds, starts = np.unique(np.ceil(times_s).astype(np.int64), return_index=True)
        lows, highs = np.minimum.reduceat(ecg_uv, starts), np.maximum.reduceat(ecg_uv, starts)
        for second, low, high in zip(seconds.tolist(), lows.tolist(), highs.tolist(), strict=True):
            earlier_low, earlier_high = self._extremes_uv.get(second, (low, high))
            self._extremes_uv[second] = min(low, earlier_low), max(high, earlier_high)

    def take_uv(self, second: int) -> float | None:
        """The swing in the second that ends then, or None if it had no ECG. Forgets it and all before."""
        swing_uv = None
        while self._extremes_uv and (oldest := next(iter(self._extremes_uv))) <= second:
            low, high = self._extremes_uv.pop(oldest)
            swing_uv = high - low if oldest == second else None
        return swing_uv
