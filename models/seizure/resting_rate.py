"""The rate that a heart after a seizure is measured against."""

from collections import deque

EVERY_S, COUNT, FEWEST = 5, 120, 6
QUANTILE = 0.1


class RestingRate:
    """What the rate seldom fell under in the last ten minutes that it was given."""

    def __init__(self) -> None:
        self._rates_bpm: deque[float] = deque(maxlen=COUNT)
        self.bpm: float | None = None

    def recall(self, bpm: float) -> None:
        """From before a restart."""
        self._rates_bpm.extend([bpm] * FEWEST)
        self.bpm = bpm

    def push(self, rate_bpm: float) -> None:
        """Call every `EVERY_S`."""
        self._rates_bpm.append(rate_bpm)
        if len(self._rates_bpm) >= FEWEST:
            self.bpm = sorted(self._rates_bpm)[int(QUANTILE * len(self._rates_bpm))]
