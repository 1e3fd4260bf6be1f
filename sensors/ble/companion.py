"""A sensor beside the strap, over any radio."""

import asyncio
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import count

from sensors import companions
from sensors.ble.client import Client, LinkError
from sensors.discovery import gathered
from sensors.readings import Measurement, Reading, StrapState
from sensors.wire.gatt import MalformedPacketError

POLL_EVERY_S = 1.0
IDLE_S = 180  # with no reading. It is then let go, as a ring that is held may not save its own night
PIECE_BYTES, PIECES_APART_S = 20, 0.02
BATTERY = "battery_percent"  # a value that belongs to the sensor's state

Values = Mapping[str, float | None]  # the first is what it is for, and is None while it cannot measure


@dataclass(frozen=True)
class Companion:
    """One protocol of one kind of sensor."""

    sensor: str  # its name in the settings, the topics and the faults
    service: str
    notify: str
    new_reader: Callable[[], Callable[[bytes], Sequence[Values]]]  # for one connection's notifications
    names: tuple[str, ...] = ()  # how those begin that do not advertise the service
    write: str | None = None
    opening: Callable[[int], Sequence[bytes]] = lambda _: ()  # from the Unix time
    poll: Callable[[int], bytes] | None = None  # from the number of the request
    without_reading: str = "it gives no reading"


@cache
def all_companions() -> list[Companion]:
    return [each for some in gathered(companions, "COMPANIONS") for each in some]


def companions_of(sensor: str) -> list[Companion]:
    return [each for each in all_companions() if each.sensor == sensor]


def companion_advertised(name: str | None, services: Sequence[str]) -> Companion | None:
    known = all_companions()
    return next(
        (each for each in known if each.service in services or (name or "").startswith(each.names)), None
    )


async def follow_companion(client: Client, sensor: str, report: Callable[[Reading], None]) -> str:
    """One connection. Returns why it ended."""
    try:
        await client.connect()
        offered = (each for each in companions_of(sensor) if client.offers(each.notify, "notify"))
        if (companion := next(offered, None)) is None:
            raise LinkError(f"{client.name or 'that device'} is no {sensor} that heartgate knows")
        listener = _Listener(companion, client, report)
        await client.subscribe(companion.notify, listener.hear)
        for request in companion.opening(int(time.time())):
            await _write(client, companion, request)
        began_s, numbers = client.clock(), count()
        while not client.dropped.is_set():
            if client.clock() - max([began_s, *client.heard_s.values()]) > client.timing.silence_s:
                return f"it sent nothing for {client.timing.silence_s:.0f} s"
            if client.clock() - listener.measured_s > IDLE_S:
                return companion.without_reading
            if companion.poll:
                await _write(client, companion, companion.poll(next(numbers)))
            await asyncio.sleep(min(POLL_EVERY_S, 2 * client.timing.tend_s))
        return "its Bluetooth link dropped"
    finally:
        await client.disconnect()


async def _write(client: Client, companion: Companion, request: bytes) -> None:
    for start in range(0, len(request), PIECE_BYTES):
        await client.write(companion.write or "", request[start : start + PIECE_BYTES], response=False)
        await asyncio.sleep(PIECES_APART_S)


class _Listener:
    def __init__(self, companion: Companion, client: Client, report: Callable[[Reading], None]) -> None:
        self._companion, self._client, self._report = companion, client, report
        self._read, self._state = companion.new_reader(), StrapState(0.0, sensor=companion.sensor)
        self._malformed, self.measured_s = 0, client.clock()

    def hear(self, packet: bytes) -> None:
        try:
            found = self._read(packet)
        except MalformedPacketError:
            found, self._malformed = (), self._malformed + 1
        for values in map(dict, found):
            time_s, battery = self._client.clock(), values.pop(BATTERY, None)
            has_reading = next(iter(values.values())) is not None
            self.measured_s = time_s if has_reading else self.measured_s
            state = replace(
                self._state,
                connected=True,
                model=self._client.name,
                battery_percent=None if battery is None else round(battery),
                problem=None if has_reading else self._companion.without_reading,
                malformed_packets=1 << self._malformed.bit_length() >> 1,  # the 1st, 2nd, 4th...
            )
            if state != self._state:
                self._state = state
                self._report(replace(state, time_s=time_s))
            self._report(Measurement(time_s, values, state.sensor))
