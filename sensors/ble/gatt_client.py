"""bleak's client, with a deadline on every call and every packet stamped and reported."""

import asyncio
import contextlib
from collections.abc import Callable

from bleak import BleakClient
from bleak.backends.device import BLEDevice

from sensors.ble.timing import Timing, within
from sensors.strap.events import LinkEvent, Notification


class GattClient:
    def __init__(
        self,
        device: BLEDevice,
        timing: Timing,
        clock: Callable[[], float],
        report: Callable[[LinkEvent], None],
    ) -> None:
        self.device, self.timing, self.clock, self.report = device, timing, clock, report
        self.dropped = asyncio.Event()
        self.heard_s: dict[str, float] = {}  # the last notification of each characteristic
        self._client = BleakClient(device, lambda _: self.dropped.set(), timeout=timing.connect_s)
        self._properties: dict[str, list[str]] = {}

    @property
    def is_connected(self) -> bool:
        return self._client.is_connected

    async def connect(self) -> None:
        await within(self.timing.connect_s, self._client.connect())
        self._properties = {
            each.uuid: [*each.properties] for each in self._client.services.characteristics.values()
        }
        if self.is_connected:
            self.dropped.clear()  # bleak retries some aborted attempts itself, and reports each as a drop

    async def disconnect(self) -> None:
        """Needed after a drop too: otherwise bleak keeps a D-Bus connection, and the bus allows 256."""
        with contextlib.suppress(Exception):
            await within(self.timing.goodbye_s, self._client.disconnect())

    def offers(self, characteristic: str, use: str) -> bool:
        return use in self._properties.get(characteristic, ())

    async def subscribe(self, characteristic: str, on_packet: Callable[[bytes], None] | None = None) -> None:
        def on_notification(_: object, packet: bytearray) -> None:
            self.heard_s[characteristic] = time_s = self.clock()
            self.report(Notification(time_s, characteristic, bytes(packet)))
            if on_packet:
                on_packet(bytes(packet))

        await within(self.timing.call_s, self._client.start_notify(characteristic, on_notification))

    async def unsubscribe(self, characteristic: str) -> None:
        await within(self.timing.call_s, self._client.stop_notify(characteristic))

    async def read(self, characteristic: str) -> bytes:
        packet = bytes(await within(self.timing.call_s, self._client.read_gatt_char(characteristic)))
        self.report(Notification(self.clock(), characteristic, packet))
        return packet

    async def write(self, characteristic: str, packet: bytes) -> None:
        await within(self.timing.call_s, self._client.write_gatt_char(characteristic, packet, response=True))
