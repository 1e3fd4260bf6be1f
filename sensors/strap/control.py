"""How a strap is worked on one connection."""

import contextlib
from collections.abc import Callable, Collection

from sensors.ble.client import Client, LinkError
from sensors.wire import gatt
from sensors.wire.streams import Stream


class StreamRefusedError(Exception):
    """The strap's reason, in words."""

    def __init__(self, reason: str, is_brief: bool = False) -> None:
        super().__init__(reason)
        self.is_brief = is_brief


class StrapControl:
    """By the standard services. A profile's own adds raw streams, and stands in for what its strap lacks."""

    def __init__(self, client: Client, ecg_rate_hz: int | None = None) -> None:
        self.client, self.ecg_rate_hz = client, ecg_rate_hz
        self.battery_percent: int | None = None
        self.on_frame: Callable[[Stream], None] = lambda _: None
        self.on_ended: Callable[[Collection[Stream]], None] = lambda _: None  # by the strap itself

    @property
    def has_intervals(self) -> bool:
        return self.client.offers(gatt.HEART_RATE, "notify")

    @property
    def intervals_heard_s(self) -> float:
        return self.client.heard_s.get(gatt.HEART_RATE, 0)

    async def start_intervals(self) -> None:
        await self.client.subscribe(gatt.HEART_RATE)

    async def stop_intervals(self) -> None:
        await self.client.unsubscribe(gatt.HEART_RATE)

    async def start(self, stream: Stream) -> float:
        """Returns the factor for the parser."""
        raise StreamRefusedError("it has none")

    async def stop(self, stream: Stream) -> None:
        return

    async def close(self) -> None:
        """Ends whatever else would outlast the link."""

    async def read_facts(self) -> None:
        await self.read_battery()
        for characteristic in (gatt.MODEL, gatt.SOFTWARE_VERSION):
            await self._read_if_offered(characteristic)
        if self.client.offers(gatt.BATTERY_LEVEL, "notify"):
            with contextlib.suppress(LinkError, TimeoutError):
                await self.client.subscribe(gatt.BATTERY_LEVEL, self.note_battery)

    async def read_battery(self) -> None:
        self.note_battery(await self._read_if_offered(gatt.BATTERY_LEVEL))

    def note_battery(self, packet: bytes) -> None:
        with contextlib.suppress(gatt.MalformedPacketError):
            self.battery_percent = gatt.parse_battery_percent(packet)

    async def _read_if_offered(self, characteristic: str) -> bytes:
        if self.client.offers(characteristic, "read"):
            with contextlib.suppress(LinkError, TimeoutError):  # watching can go on without it
                return await self.client.read(characteristic)
        return b""
