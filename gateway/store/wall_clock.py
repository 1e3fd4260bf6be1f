"""Notices when the wall clock is set, as when a Pi without a clock finds NTP. A sleep does not set it."""

import time
from datetime import UTC, datetime

from gateway.session import since_boot_s

SMALLEST_STEP_S = 0.5
UNSETTLING_STEP_S = 600.0


class WallClock:
    def __init__(self) -> None:
        self._offset_s = time.time() - since_boot_s()
        self._set_at = since_boot_s()

    @property
    def steady_s(self) -> float:
        return since_boot_s() - self._set_at

    def now(self) -> datetime:
        """Without any step that `take_step_s` has yet to tell of."""
        return datetime.fromtimestamp(since_boot_s() + self._offset_s, UTC)

    def take_step_s(self) -> float:
        """How far the clock has been moved since this last said so; 0 if hardly at all."""
        step_s = time.time() - since_boot_s() - self._offset_s
        if abs(step_s) < SMALLEST_STEP_S:
            return 0.0
        self._offset_s += step_s
        if abs(step_s) >= UNSETTLING_STEP_S:
            self._set_at = since_boot_s()
        return step_s
