"""Decodes a strap's notifications into readings."""

import logging
from dataclasses import replace

from sensors.readings import AccelerationChunk, EcgChunk, Reading, StrapState
from sensors.strap.events import LinkChange, LinkEvent, Notification, StreamStarted
from sensors.strap.frame_clock import FrameClock
from sensors.strap.interval_clock import IntervalClock
from sensors.strap.profile import RawFrame, all_profiles
from sensors.wire import gatt
from sensors.wire.heart_rate import parse_heart_rate
from sensors.wire.streams import Stream

RATES_WITHOUT_INTERVALS = 12  # this many packets with a rate, and never an interval: it does not send them

log = logging.getLogger(__name__)


class StrapDecoder:
    def __init__(self) -> None:
        self.malformed_packets = 0
        self._state = StrapState(0.0)
        self._parsers = {each.name: each.new_parser() for each in all_profiles()}
        self._profiles = {uuid: each for each in all_profiles() for uuid in (each.control, each.data)}
        self._frame_clocks: dict[tuple[Stream, float], FrameClock] = {}
        self._interval_clock = IntervalClock()
        self._factors: dict[Stream, float] = {}
        self._rates_seen = 0

    def decode(self, event: LinkEvent) -> list[Reading]:
        if isinstance(event, LinkChange):
            return self._link_change(event)
        if isinstance(event, StreamStarted):
            self._factors[event.stream] = event.factor
            return []
        try:
            return self._notification(event)
        except gatt.MalformedPacketError as error:
            self.malformed_packets += 1
            if (
                self.malformed_packets.bit_count() > 1
            ):  # say the 1st, 2nd, 4th...: a flood cannot fill the log
                return []
            log.warning("Dropped malformed packet number %d (%s)", self.malformed_packets, error)
            return self._report(replace(self._state, malformed_packets=self.malformed_packets), event.time_s)

    def _link_change(self, change: LinkChange) -> list[Reading]:
        streams = tuple(stream.name.lower() for stream in change.streams)
        state = replace(self._state, connected=change.connected, problem=change.problem, streams=streams)
        if change.connected and not self._state.connected:  # until then, the last word on contact stands
            state = replace(state, contact=None)
        if not change.connected:
            for clock in self._frame_clocks.values():
                clock.restart()
            self._interval_clock.restart()
        return self._report(state, change.time_s)

    def _notification(self, event: Notification) -> list[Reading]:
        if profile := self._profiles.get(event.characteristic):
            frame = self._parsers[profile.name](event.characteristic, event.packet, self._factors)
            return [self._frame(frame, profile.rates_hz[frame.stream], event)] if frame else []
        state = self._state
        match event.characteristic:
            case gatt.HEART_RATE:
                return self._heart_rate(event)
            case gatt.BATTERY_LEVEL:
                state = replace(state, battery_percent=gatt.parse_battery_percent(event.packet))
            case gatt.MODEL:
                state = replace(state, model=gatt.parse_text(event.packet))
            case gatt.SOFTWARE_VERSION:
                state = replace(state, firmware=gatt.parse_text(event.packet))
        return self._report(state, event.time_s)

    def _frame(self, frame: RawFrame, rate_hz: float, event: Notification) -> Reading:
        if (frame.stream, rate_hz) not in self._frame_clocks:
            self._frame_clocks[frame.stream, rate_hz] = FrameClock(rate_hz)
        clock = self._frame_clocks[frame.stream, rate_hz]
        if (times_s := clock.place(frame.last_sample_ns, len(frame.samples), event.time_s)) is None:
            raise gatt.MalformedPacketError("a frame overlaps those before it", event.packet)
        return (EcgChunk if frame.stream is Stream.ECG else AccelerationChunk)(
            times_s, frame.samples, rate_hz
        )

    def _heart_rate(self, event: Notification) -> list[Reading]:
        measurement = parse_heart_rate(event.packet)
        self._rates_seen += measurement.rate_bpm > 0
        sends_intervals = bool(measurement.rr_ms) or self._state.sends_intervals
        if sends_intervals is None and self._rates_seen >= RATES_WITHOUT_INTERVALS:
            sends_intervals = False
        state = replace(self._state, contact=measurement.contact, sends_intervals=sends_intervals)
        return [
            *self._interval_clock.place(measurement.rr_ms, event.time_s),
            *self._report(state, event.time_s),
        ]

    def _report(self, state: StrapState, time_s: float) -> list[Reading]:
        if state == self._state:
            return []
        self._state = replace(state, time_s=time_s)
        return [self._state]
