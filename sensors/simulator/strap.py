"""A strap on a simulated wearer: real notifications, read by the same decoder as the radio's."""

from collections.abc import Iterator
from itertools import count, pairwise

import numpy as np

from sensors.readings import Reading, Tick
from sensors.simulator.makes import Make, SimulatedH10
from sensors.simulator.packets import heart_rate_packet
from sensors.simulator.script import Activity, Script
from sensors.simulator.wearer import Wearer
from sensors.strap.decoder import StrapDecoder
from sensors.strap.events import LinkChange, LinkEvent, Notification
from sensors.wire import gatt
from sensors.wire.streams import Stream

RADIO_DELAY_S = 0.03
TRANSIENT_UV, TRANSIENT_FADE_S = 10_000, 0.6
BATTERY_PERCENT = 80


class SimulatedStrap:
    def __init__(
        self, script: Script, seed: int = 1, endless: bool = False, make: Make | None = None
    ) -> None:
        self._script, self._endless, self._make = script, endless, make or SimulatedH10()
        self._wearer = Wearer(script, seed)
        self._connected_s: float | None = None
        self._chest_s = 0.0  # of the last acceleration sent
        self._reported_s: list[float] = []  # the last beat sent, if any

    def __iter__(self) -> Iterator[Reading]:
        decoder = StrapDecoder()
        for event in self.events():
            yield from decoder.decode(event)
            yield Tick(event.time_s)

    def events(self) -> Iterator[LinkEvent]:
        make = self._make
        for frame in count():
            times_s = (frame * make.ecg_samples + np.arange(make.ecg_samples)) / make.ecg_hz
            end_s = float(times_s[-1])
            now_s = end_s + RADIO_DELAY_S
            if end_s > self._script.duration_s and not self._endless:
                return
            if self._script.at(end_s).activity is Activity.OUT_OF_RANGE:
                self._connected_s, self._reported_s = None, []
                yield LinkChange(now_s, connected=False, problem="the Bluetooth link dropped")
                continue
            if self._connected_s is None:
                self._connected_s = self._chest_s = float(times_s[0])
                began_s = self._connected_s + RADIO_DELAY_S
                yield LinkChange(began_s, connected=True, streams=(Stream.ECG, Stream.ACCELEROMETER))
                yield Notification(began_s, gatt.BATTERY_LEVEL, bytes([BATTERY_PERCENT]))
            since_s = times_s - self._connected_s
            ecg_uv = self._wearer.ecg_uv(times_s) + TRANSIENT_UV * np.exp(-since_s / TRANSIENT_FADE_S)
            for last, packet in make.ecg_packets(since_s, ecg_uv):
                yield Notification(float(times_s[last]) + RADIO_DELAY_S, make.characteristic, packet)
            chest_s = self._chest_s + (1 + np.arange(make.acceleration_samples)) / make.acceleration_hz
            if chest_s[-1] <= end_s:
                self._chest_s, axes_mg = float(chest_s[-1]), self._wearer.acceleration_mg(chest_s)
                for packet in make.acceleration_packets(chest_s - self._connected_s, axes_mg):
                    yield Notification(now_s, make.characteristic, packet)
            if frame % 2:
                yield Notification(now_s, gatt.HEART_RATE, self._heart_rate(self._connected_s, end_s))

    def _heart_rate(self, connected_s: float, now_s: float) -> bytes:
        after_s = self._reported_s[0] if self._reported_s else connected_s
        times_s = self._reported_s + [beat.time_s for beat in self._wearer.beats(after_s, now_s - 0.1)]
        self._reported_s = times_s[-1:]
        rr_ms = [1000 * (later - earlier) for earlier, later in pairwise(times_s)]
        return heart_rate_packet(min(255, round(60_000 / rr_ms[-1])) if rr_ms else 0, rr_ms)
