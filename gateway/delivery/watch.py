"""Whether the gateway is to watch, and to make a sound, at this moment."""

import time
from datetime import UTC, datetime, timedelta
from typing import Literal

from gateway.settings import ScheduleSettings

WatchState = Literal["watching", "paused", "off_schedule"]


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


class Watch:
    """A restart ends a mute or a pause: in doubt, it watches."""

    def __init__(self, schedule: ScheduleSettings) -> None:
        self._schedule = schedule
        self.mute, self.pause = Timer(), Timer()

    @property
    def state(self) -> WatchState:
        if self.pause.until:
            return "paused"
        return "watching" if self._schedule.includes(datetime.now().astimezone().time()) else "off_schedule"
