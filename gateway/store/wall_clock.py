"""Notices when the wall clock is set, as happens when a Pi without a clock finds NTP."""

import time

SMALLEST_STEP_S = 0.5


class WallClock:
    def __init__(self) -> None:
        self._offset_s = time.time() - time.monotonic()

    def take_step_s(self) -> float:
        """How far the clock has been moved since this last said so; 0 if hardly at all."""
        step_s = time.time() - time.monotonic() - self._offset_s
        if abs(step_s) < SMALLEST_STEP_S:
            return 0.0
        self._offset_s += step_s
        return step_s
