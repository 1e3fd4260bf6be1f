"""The time of day, the time that has passed, and the schedule, as the alarm machine is told them."""

import time
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from gateway.alerts.machine.inputs import Clock
from gateway.settings.sections import ScheduleSettings


class TimeSource(NamedTuple):
    monotonic_s: Callable[[], float] = time.monotonic
    utc_s: Callable[[], float] = time.time


class WatchClock:
    def __init__(self, schedule: ScheduleSettings, source: TimeSource) -> None:
        self.schedule = schedule
        self.is_set = True  # otherwise the schedule means nothing
        self._source, self._read_at = source, source.monotonic_s()

    def read(self, reached_s: float) -> Clock:
        before, self._read_at, utc_s = self._read_at, self._source.monotonic_s(), self._source.utc_s()
        is_always = not self.is_set or self.schedule.start is None
        is_scheduled = is_always or self.schedule.includes(datetime.fromtimestamp(utc_s).astimezone().time())
        return Clock(self._read_at - before, utc_s, reached_s, is_scheduled)
