"""One connection to a strap, from connecting to the last goodbye."""

import asyncio
import contextlib
from collections.abc import Callable

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from sensors.strap.events import LinkChange, LinkEvent, Notification
from sensors.wire import gatt, pmd_control
from sensors.wire.pmd_control import Reply, Stream

CONNECT_S = 40.0  # an H10's service discovery has taken over 10 s
CALL_S = 10.0
GOODBYE_S = 3.0
SILENCE_S = 15.0  # a strap notifies every second; a dead bluetoothd tells nobody


class Connection:
    def __init__(
        self, device: BLEDevice, clock: Callable[[], float], report: Callable[[LinkEvent], None]
    ) -> None:
        self._clock, self._report = clock, report
        self._dropped = asyncio.Event()
        self._client = BleakClient(device, lambda _: self._dropped.set(), timeout=CONNECT_S)
        self._replies: asyncio.Queue[Reply] = asyncio.Queue(8)
        self._heard_s = 0.0

    async def run(self) -> str:
        """Stream until the link ends, and return why it did."""
        try:
            async with asyncio.timeout(CONNECT_S + CALL_S):
                await self._client.connect()
            await self._forward(gatt.HEART_RATE)
            self._report(LinkChange(self._clock(), connected=True))
            await self._read_battery()
            if problem := await self._start_ecg():
                self._report(LinkChange(self._clock(), True, f"using the strap's own intervals: {problem}"))
            return await self._watch()
        finally:
            await self._close()

    async def _forward(self, characteristic: str) -> None:
        def on_notification(_: object, packet: bytearray) -> None:
            self._heard_s = self._clock()
            self._report(Notification(self._heard_s, characteristic, bytes(packet)))

        async with asyncio.timeout(CALL_S):
            await self._client.start_notify(characteristic, on_notification)

    def _has(self, characteristic: str) -> bool:
        return self._client.services.get_characteristic(characteristic) is not None

    async def _read_battery(self) -> None:
        if self._has(gatt.BATTERY_LEVEL):
            async with asyncio.timeout(CALL_S):
                packet = await self._client.read_gatt_char(gatt.BATTERY_LEVEL)
            self._report(Notification(self._clock(), gatt.BATTERY_LEVEL, bytes(packet)))

    async def _start_ecg(self) -> str | None:
        """None on success, or why there is no ECG."""
        if not self._has(gatt.PMD_CONTROL):
            return "this strap offers no ECG"
        try:
            await self._forward(gatt.PMD_DATA)
            async with asyncio.timeout(CALL_S):
                await self._client.start_notify(gatt.PMD_CONTROL, self._on_control)
            status = await self._request(pmd_control.start_request(Stream.ECG))
            if status == pmd_control.ALREADY_IN_THAT_STATE:  # a dead client's stream, which sends us nothing
                await self._request(pmd_control.stop_request(Stream.ECG))
                status = await self._request(pmd_control.start_request(Stream.ECG))
        except (BleakError, TimeoutError) as error:
            return f"the strap did not start its ECG ({error or 'no reply'}); pair it with bluetoothctl"
        return f"the strap refused its ECG ({pmd_control.describe_status(status)})" if status else None

    def _on_control(self, _: object, packet: bytearray) -> None:
        with contextlib.suppress(gatt.MalformedPacketError, asyncio.QueueFull):
            if isinstance(message := pmd_control.parse_control(bytes(packet)), Reply):
                self._replies.put_nowait(message)

    async def _request(self, request: bytes) -> int:
        async with asyncio.timeout(CALL_S):
            await self._client.write_gatt_char(gatt.PMD_CONTROL, request, response=True)
            return (await self._replies.get()).status

    async def _watch(self) -> str:
        self._heard_s = self._clock()
        while self._clock() - self._heard_s < SILENCE_S:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1):
                    await self._dropped.wait()
                return "the Bluetooth link dropped"
        return f"the strap sent nothing for {SILENCE_S:.0f} s"

    async def _close(self) -> None:
        # A stream that is never stopped drains the cell, even off the body.
        with contextlib.suppress(Exception):
            if self._client.is_connected and self._has(gatt.PMD_CONTROL):
                async with asyncio.timeout(GOODBYE_S):
                    await self._request(pmd_control.stop_request(Stream.ECG))
        # Also after a drop: otherwise bleak keeps a D-Bus connection, and the bus allows only 256.
        with contextlib.suppress(Exception):
            async with asyncio.timeout(GOODBYE_S):
                await self._client.disconnect()
