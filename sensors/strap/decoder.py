"""Decodes a strap's notifications into readings."""

import logging
from collections import defaultdict
from dataclasses import replace

from sensors.readings import AccelerationChunk, EcgChunk, Reading, StrapState
from sensors.strap.events import LinkChange, LinkEvent, Notification, StreamStarted
from sensors.strap.frame_clock import FrameClock
from sensors.strap.frame_gatherer import Arrival, FrameGatherer
from sensors.strap.interval_clock import IntervalClock
from sensors.strap.profile import Profile, all_profiles
from sensors.wire import gatt
from sensors.wire.heart_rate import HeartRateMeasurement, parse_heart_rate
from sensors.wire.streams import Facts, RawFrame, Stream

RATES_WITHOUT_INTERVALS = 12  # this many packets with a rate, and never an interval: it does not send them

log = logging.getLogger(__name__)


class StrapDecoder:
    def __init__(self) -> None:
        self.malformed_packets = 0
        self._state = StrapState(0.0)
        self._profiles = {uuid: each for each in all_profiles() for uuid in (each.control, each.data)}
        self._frame_clocks: dict[tuple[Stream, float], FrameClock] = {}
        self._gatherers: dict[tuple[Stream, float], FrameGatherer] = defaultdict(FrameGatherer)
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
            return self._count_malformed(str(error), event.time_s)

    def _count_malformed(self, why: str, time_s: float) -> list[Reading]:
        self.malformed_packets += 1
        if self.malformed_packets.bit_count() > 1:  # say the 1st, 2nd, 4th...: a flood cannot fill the log
            return []
        log.warning("Dropped malformed packet number %d (%s)", self.malformed_packets, why)
        return self._report(replace(self._state, malformed_packets=self.malformed_packets), time_s)

    def _link_change(self, change: LinkChange) -> list[Reading]:
        last: list[Reading] = []
        if not change.connected:
            last = self._place([each for gatherer in self._gatherers.values() for each in gatherer.flush()])
            for clock in self._frame_clocks.values():
                clock.restart()
            self._interval_clock.restart()
        streams = tuple(stream.name.lower() for stream in change.streams)
        state = replace(self._state, connected=change.connected, problem=change.problem, streams=streams)
        if change.connected and not self._state.connected:  # until then, the last word on contact stands
            state = replace(state, contact=None)
        return last + self._report(state, change.time_s)

    def _notification(self, event: Notification) -> list[Reading]:
        if profile := self._profiles.get(event.characteristic):
            content = profile.parse(event.characteristic, event.packet, self._factors)
            if isinstance(content, RawFrame):
                return self._frame(content, profile, event.time_s)
        else:
            content = _parse_standard(event.characteristic, event.packet)
        if isinstance(content, HeartRateMeasurement):
            return self._heart_rate(content, event.time_s)
        return self._learn(content, event.time_s) if content else []

    def _learn(self, facts: Facts, time_s: float) -> list[Reading]:
        known = {name: value for name, value in facts._asdict().items() if value is not None}
        return self._report(replace(self._state, **known), time_s)

    def _frame(self, frame: RawFrame, profile: Profile, time_s: float) -> list[Reading]:
        states = []
        if profile.low_pass_hz and self._state.low_pass_hz is None:
            states = self._learn(Facts(low_pass_hz=profile.low_pass_hz), time_s)
        if profile.has_short_frames:
            return states + self._place(self._gatherers[frame.stream, frame.rate_hz].push(frame, time_s))
        return states + self._place([Arrival(frame, time_s)])

    def _place(self, arrivals: list[Arrival]) -> list[Reading]:
        readings: list[Reading] = []
        for (stream, rate_hz, last_sample_ns, samples), time_s, follows_gap in arrivals:
            if (stream, rate_hz) not in self._frame_clocks:
                self._frame_clocks[stream, rate_hz] = FrameClock(rate_hz)
            times_s = self._frame_clocks[stream, rate_hz].place(
                last_sample_ns, len(samples), time_s, follows_gap
            )
            if times_s is None:
                readings += self._count_malformed("a frame overlaps those before it", time_s)
            else:
                readings.append(
                    (EcgChunk if stream is Stream.ECG else AccelerationChunk)(times_s, samples, rate_hz)
                )
        return readings

    def _heart_rate(self, measurement: HeartRateMeasurement, time_s: float) -> list[Reading]:
        self._rates_seen += measurement.rate_bpm > 0
        sends_intervals = bool(measurement.rr_ms) or self._state.sends_intervals
        if sends_intervals is None and self._rates_seen >= RATES_WITHOUT_INTERVALS:
            sends_intervals = False
        state = replace(self._state, contact=measurement.contact, sends_intervals=sends_intervals)
        return [*self._interval_clock.place(measurement.rr_ms, time_s), *self._report(state, time_s)]

    def _report(self, state: StrapState, time_s: float) -> list[Reading]:
        if state == self._state:
            return []
        self._state = replace(state, time_s=time_s)
        return [self._state]


def _parse_standard(characteristic: str, packet: bytes) -> HeartRateMeasurement | Facts | None:
    match characteristic:
        case gatt.HEART_RATE:
            return parse_heart_rate(packet)
        case gatt.BATTERY_LEVEL:
            return Facts(battery_percent=gatt.parse_battery_percent(packet))
        case gatt.MODEL:
            return Facts(model=gatt.parse_text(packet))
        case gatt.SOFTWARE_VERSION:
            return Facts(firmware=gatt.parse_text(packet))
    return None
