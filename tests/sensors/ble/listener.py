"""Reads from a real `StrapLink`, on a clock that moves only when the test moves it."""

import asyncio
from contextlib import aclosing
from dataclasses import replace

from sensors.ble.link import StrapLink
from sensors.ble.timing import Timing
from sensors.readings import EcgChunk, StrapBeat, StrapState, Tick
from sensors.simulator.packets import UNSET_CLOCK_NS, ecg_packet, heart_rate_packet
from sensors.wire import gatt
from tests.support.programs import eventually
from tests.support.signals import of_type

# Only the pauses between tries are shortened. Watchdogs keep their real limits, on the test's clock.
EAGER = Timing(tend_s=0.005, first_retry_s=0.001, last_retry_s=0.01, rest_s=0.01)
BOTH_STREAMS = ("ecg", "accelerometer")


class Listener:
    def __init__(
        self, bluez, strap, strap_id="C0FFEE01", adapter="hci0", ecg_rate_hz=None, companions=None, **timing
    ):
        self.bluez, self.strap = bluez, strap
        self.now_s = 0.0
        self.link = StrapLink(
            strap_id, adapter, replace(EAGER, **timing), lambda: self.now_s, ecg_rate_hz, companions
        )
        self.received = []
        self.state = StrapState(0)

    async def __aenter__(self):
        self._task = asyncio.create_task(self._listen())
        return self

    async def __aexit__(self, *_):
        assert not self._task.done()
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _listen(self):
        async with aclosing(self.link.readings()) as readings:
            async for reading in readings:
                if isinstance(reading, StrapState) and reading.sensor == "strap":
                    self.state = reading
                if not (isinstance(reading, Tick) and self.received[-1:] == [reading]):
                    self.received.append(reading)

    def problems(self):
        return " | ".join(
            dict.fromkeys(state.problem for state in of_type(self.received, StrapState) if state.problem)
        )

    async def until_sending(self, streams=BOTH_STREAMS, connections=1):
        def is_ready():
            is_set_up = self.bluez.is_notifying(self.strap, gatt.BATTERY_LEVEL)  # the last step of all
            return is_set_up and self.strap.connections >= connections and self.state.connected

        await eventually(lambda: is_ready() and self.state.streams == streams)

    async def until_problem(self, text):
        await eventually(lambda: text in self.problems())

    async def send(self, characteristic, packet, kind):
        """Notify, and return the reading that comes of it."""
        seen = len(self.received)
        self.bluez.notify(self.strap, characteristic, packet)
        return (await eventually(lambda: of_type(self.received[seen:], kind)))[-1]

    async def send_interval(self):
        self.now_s += 1
        return await self.send(gatt.HEART_RATE, heart_rate_packet(60, [1000]), StrapBeat)

    async def send_ecg(self, samples_uv=range(73)):
        packet = ecg_packet(UNSET_CLOCK_NS + round(self.now_s * 1e9), samples_uv)
        return await self.send(gatt.PMD_DATA, packet, EcgChunk)

    async def pass_time(self, seconds, ecg=False, intervals=True):
        for _ in range(int(seconds / 4)):
            self.now_s += 4 - intervals
            if intervals:
                await self.send_interval()
            if ecg:
                await self.send_ecg()
            await asyncio.sleep(0.01)
