"""The mute, the pause and the schedule."""

import time
from datetime import UTC, datetime, timedelta

from gateway.delivery.state_payloads import WatchStatus
from gateway.settings.sections import ScheduleSettings


class Timer:
    """It runs on the monotonic clock, so setting the time neither ends nor stretches it."""

    def __init__(self) -> None:
        self._ends, self._ends_utc = 0.0, datetime.now(UTC)

    def start(self, minutes: float) -> None:
        self._ends = time.monotonic() + 60 * minutes
        self._ends_utc = datetime.now(UTC) + timedelta(minutes=minutes)

    @property
    def until(self) -> datetime | None:
        return self._ends_utc if time.monotonic() < self._ends else None


class WatchState:
    """A restart ends a mute or a pause: in doubt, it watches."""

    def __init__(self, schedule: ScheduleSettings) -> None:
        self.schedule = schedule
        self.is_clock_set = True  # otherwise the schedule means nothing
        self._mute, self._pause, self._nap = Timer(), Timer(), Timer()

    def mute(self, minutes: float) -> None:
        self._mute.start(minutes)

    def pause(self, minutes: float) -> None:
        self._pause.start(minutes)

    def watch(self, minutes: float) -> None:
        self._nap.start(minutes)
        if minutes:
            self._pause.start(0)

    def status(self) -> WatchStatus:
        """Outside the schedule a pause is not the reason, as its end will not bring watching back."""
        is_scheduled = not self.is_clock_set or self.schedule.includes(datetime.now().astimezone().time())
        paused_until = self._pause.until
        watching_until = None if is_scheduled else self._nap.until
        if not (is_scheduled or watching_until):
            return WatchStatus("off_schedule", paused_until, self._mute.until, None)
        return WatchStatus(
            "paused" if paused_until else "watching", paused_until, self._mute.until, watching_until
        )
