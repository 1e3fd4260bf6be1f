"""Decodes a strap's notifications into readings."""

import logging
from dataclasses import replace

from sensors.readings import EcgChunk, Reading, StrapState
from sensors.strap.events import LinkChange, LinkEvent, Notification
from sensors.strap.frame_clock import FrameClock
from sensors.strap.interval_clock import IntervalClock
from sensors.wire import gatt
from sensors.wire.heart_rate import parse_heart_rate
from sensors.wire.pmd_control import ECG_RATE_HZ
from sensors.wire.pmd_data import parse_frame

log = logging.getLogger(__name__)


class StrapDecoder:
    def __init__(self) -> None:
        self.malformed_packets = 0
        self._state = StrapState(0.0)
        self._ecg_clock = FrameClock(ECG_RATE_HZ)
        self._interval_clock = IntervalClock()

    def decode(self, event: LinkEvent) -> list[Reading]:
        if isinstance(event, LinkChange):
            return self._link_change(event)
        try:
            return self._notification(event)
        except gatt.MalformedPacketError as error:
            self.malformed_packets += 1
            if self.malformed_packets.bit_count() == 1:  # the 1st, 2nd, 4th...: a flood cannot fill the log
                log.warning("Dropped malformed packet number %d (%s)", self.malformed_packets, error)
            return []

    def _link_change(self, change: LinkChange) -> list[Reading]:
        state = replace(self._state, connected=change.connected, problem=change.problem)
        if not change.connected:
            self._ecg_clock.restart()
            self._interval_clock.restart()
            state = replace(state, contact=None)
        return self._report(state, change.time_s)

    def _notification(self, event: Notification) -> list[Reading]:
        match event.characteristic:
            case gatt.PMD_DATA:
                frame = parse_frame(event.packet)
                times_s = self._ecg_clock.place(frame.last_sample_ns, len(frame.samples), event.time_s)
                return [EcgChunk(times_s, frame.samples, ECG_RATE_HZ)]
            case gatt.HEART_RATE:
                measurement = parse_heart_rate(event.packet)
                changes = self._report(replace(self._state, contact=measurement.contact), event.time_s)
                return [*self._interval_clock.place(measurement.rr_ms, event.time_s), *changes]
            case gatt.BATTERY_LEVEL:
                percent = gatt.parse_battery_percent(event.packet)
                return self._report(replace(self._state, battery_percent=percent), event.time_s)
        return []

    def _report(self, state: StrapState, time_s: float) -> list[Reading]:
        if state == self._state:
            return []
        self._state = replace(state, time_s=time_s)
        return [self._state]
