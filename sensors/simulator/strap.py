"""An H10 on a simulated wearer: real notifications, read by the same decoder as the radio's."""

from collections.abc import Iterator
from itertools import count, pairwise

import numpy as np

from sensors.readings import Reading, Tick
from sensors.simulator.packets import (
    ACCELERATION_FRAME_SAMPLES,
    ECG_FRAME_SAMPLES,
    UNSET_CLOCK_NS,
    acceleration_packet,
    ecg_packet,
    heart_rate_packet,
)
from sensors.simulator.script import Activity, Script
from sensors.simulator.wearer import Wearer
from sensors.strap.decoder import StrapDecoder
from sensors.strap.events import LinkChange, LinkEvent, Notification
from sensors.wire import gatt
from sensors.wire.streams import Stream

TRUE_RATE_HZ = 130.06  # no H10 runs at exactly 130
TRUE_ACCELEROMETER_HZ = 25.4
RADIO_DELAY_S = 0.03
TRANSIENT_UV, TRANSIENT_FADE_S = 10_000, 0.6
BATTERY_PERCENT = 80


class SimulatedStrap:
    def __init__(self, script: Script, seed: int = 1, endless: bool = False) -> None:
        self._script, self._endless = script, endless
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
        for frame in count():
            times_s = (frame * ECG_FRAME_SAMPLES + np.arange(ECG_FRAME_SAMPLES)) / TRUE_RATE_HZ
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
                yield LinkChange(now_s, connected=True, streams=(Stream.ECG, Stream.ACCELEROMETER))
                yield Notification(now_s, gatt.BATTERY_LEVEL, bytes([BATTERY_PERCENT]))
            since_s = times_s - self._connected_s
            ecg_uv = self._wearer.ecg_uv(times_s) + TRANSIENT_UV * np.exp(-since_s / TRANSIENT_FADE_S)
            stamp_ns = UNSET_CLOCK_NS + round(since_s[-1] * 1e9)
            yield Notification(
                now_s, gatt.PMD_DATA, ecg_packet(stamp_ns, ecg_uv.round().astype(int).tolist())
            )
            chest_s = self._chest_s + (1 + np.arange(ACCELERATION_FRAME_SAMPLES)) / TRUE_ACCELEROMETER_HZ
            if chest_s[-1] <= end_s:
                self._chest_s, axes_mg = float(chest_s[-1]), self._wearer.acceleration_mg(chest_s)
                stamp_ns = UNSET_CLOCK_NS + round((self._chest_s - self._connected_s) * 1e9)
                packet = acceleration_packet(stamp_ns, axes_mg.round().astype(int).tolist())
                yield Notification(now_s, gatt.PMD_DATA, packet)
            if frame % 2:
                yield Notification(now_s, gatt.HEART_RATE, self._heart_rate(self._connected_s, end_s))

    def _heart_rate(self, connected_s: float, now_s: float) -> bytes:
        after_s = self._reported_s[0] if self._reported_s else connected_s
        times_s = self._reported_s + [beat.time_s for beat in self._wearer.beats(after_s, now_s - 0.1)]
        self._reported_s = times_s[-1:]
        rr_ms = [1000 * (later - earlier) for earlier, later in pairwise(times_s)]
        return heart_rate_packet(min(255, round(60_000 / rr_ms[-1])) if rr_ms else 0, rr_ms)
