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
        self._schedule = schedule
        self._mute, self._pause = Timer(), Timer()

    def mute(self, minutes: float) -> None:
        self._mute.start(minutes)

    def pause(self, minutes: float) -> None:
        self._pause.start(minutes)

    def status(self) -> WatchStatus:
        if paused_until := self._pause.until:
            return WatchStatus("paused", paused_until, self._mute.until)
        is_scheduled = self._schedule.includes(datetime.now().astimezone().time())
        return WatchStatus("watching" if is_scheduled else "off_schedule", None, self._mute.until)
