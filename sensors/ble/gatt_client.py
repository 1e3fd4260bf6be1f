"""This machine's own radio, through bleak."""

import contextlib
from collections.abc import Callable, Coroutine, Iterator
from typing import Any, TypeVar

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from sensors.ble.bond import Bond
from sensors.ble.client import BondWantedError, Client, LinkError, OnPacket, Pairing
from sensors.ble.failures import describe_failure, wants_bond
from sensors.ble.timing import Timing, within
from sensors.strap.events import LinkEvent, Notification

T = TypeVar("T")


class GattClient(Client):
    def __init__(
        self,
        device: BLEDevice,
        bond: Bond,
        timing: Timing,
        clock: Callable[[], float],
        report: Callable[[LinkEvent], None],
    ) -> None:
        super().__init__(device.name, timing, clock, report)
        self._device, self._bond = device, bond
        self._client = BleakClient(device, lambda _: self.dropped.set(), timeout=timing.connect_s)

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

    async def subscribe(self, characteristic: str, on_packet: OnPacket | None = None) -> None:
        def on_notification(_: object, packet: bytearray) -> None:
            self._hear(characteristic, bytes(packet), on_packet)

        await self._call(self._client.start_notify(characteristic, on_notification))

    async def unsubscribe(self, characteristic: str) -> None:
        await self._call(self._client.stop_notify(characteristic))

    async def read(self, characteristic: str) -> bytes:
        packet = bytes(await self._call(self._client.read_gatt_char(characteristic)))
        self.report(Notification(self.clock(), characteristic, packet))
        return packet

    async def write(self, characteristic: str, packet: bytes, response: bool = True) -> None:
        await self._call(self._client.write_gatt_char(characteristic, packet, response=response))

    async def make_bond(self, is_needed: bool = False) -> Pairing:
        self._bond.is_needed |= is_needed
        with _explained():
            return await self._bond.make(self._device)

    async def bond_may_be_stale(self) -> bool:
        return await self._bond.may_be_stale(self._device)

    async def _call(self, work: Coroutine[Any, Any, T]) -> T:
        with _explained():
            return await within(self.timing.call_s, work)


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except BleakError as error:
        raise (BondWantedError if wants_bond(error) else LinkError)(describe_failure(error)) from error
