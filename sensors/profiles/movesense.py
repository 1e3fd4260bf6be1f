"""The Movesense, by its GATT SensorData Protocol. Never tried on a real one."""

import asyncio
import contextlib

from sensors.ble.client import Client, LinkError
from sensors.strap.control import StrapControl, StreamRefusedError
from sensors.strap.profile import Profile
from sensors.wire import gatt, gsp
from sensors.wire.gsp import Opcode
from sensors.wire.streams import Stream


class GspControl(StrapControl):
    """Sends one command at a time. Replies can be lost, so only the data show that a stream runs."""

    def __init__(self, client: Client, ecg_rate_hz: int | None = None) -> None:
        super().__init__(client, ecg_rate_hz)
        self._references = {
            Stream.ECG: gsp.ECG_REFERENCES[ecg_rate_hz or gsp.USUAL_ECG_RATE_HZ],
            Stream.ACCELEROMETER: gsp.ACCELEROMETER,
        }
        self._awaited: dict[int, asyncio.Future[bytes]] = {}
        self._heard_s: dict[int, float] = {}  # of each reference that has sent data
        self._ours: set[int] = set()
        self._is_open = False
        self._answers = True  # the sample firmware answers only Hello, and has no standard service

    @property
    def has_intervals(self) -> bool:
        return True

    @property
    def intervals_heard_s(self) -> float:
        return max(super().intervals_heard_s, self._heard_s.get(gsp.INTERVALS, 0))

    async def start_intervals(self) -> None:
        if super().has_intervals:
            return await super().start_intervals()
        with contextlib.suppress(StreamRefusedError):  # the ECG gives beats too, and this is asked again
            await self._subscribe(gsp.INTERVALS)
        return None

    async def stop_intervals(self) -> None:
        await (super().stop_intervals() if super().has_intervals else self._unsubscribe(gsp.INTERVALS))

    async def start(self, stream: Stream) -> float:
        await self._subscribe(self._references[stream])
        return 1.0

    async def stop(self, stream: Stream) -> None:
        await self._unsubscribe(self._references[stream])

    async def close(self) -> None:
        for reference in sorted(self._ours):
            await self._unsubscribe(reference)

    async def read_battery(self) -> None:
        if self.client.offers(gatt.BATTERY_LEVEL, "read"):
            return await super().read_battery()
        with contextlib.suppress(LinkError, TimeoutError):
            if (reply := await self._get(gsp.BATTERY)) and gsp.reply_status(reply) == gsp.OK:
                self.note_battery(reply[4:])
        return None

    async def _open(self) -> None:
        if not self._is_open:
            await self.client.subscribe(gsp.NOTIFICATIONS, self._on_packet)
            self._is_open = True
            self._answers = not gsp.is_sample_firmware(await self._send(Opcode.HELLO, gsp.HELLO))
            await self._get(gsp.ECG_FILTER)

    async def _get(self, reference: int) -> bytes:
        return await self._send(Opcode.GET, reference) if self._is_open and self._answers else b""

    async def _subscribe(self, reference: int) -> None:
        await self._open()
        for is_last_try in (False, True):
            for stray in self._heard_s.keys() - self._ours:  # a dead client's, which may be in the way
                await self._unsubscribe(stray)
            self._ours.add(reference)
            reply = await self._send(Opcode.SUBSCRIBE, reference)
            if not reply or 200 <= (status := gsp.reply_status(reply)) < 300:
                return
            if status == gsp.TOO_MANY_REQUESTS:  # it would say so to everything from now on
                await self._send(Opcode.SYSTEM_MODE, gsp.RESTART)
                raise StreamRefusedError("it is stuck, and was told to restart", is_brief=True)
            await self._unsubscribe(reference)
            if is_last_try:
                raise StreamRefusedError(f"status {status}")

    async def _unsubscribe(self, reference: int) -> None:
        if self._is_open:
            await self._send(Opcode.UNSUBSCRIBE, reference)
            self._ours.discard(reference)
            self._heard_s.pop(reference, None)

    async def _send(self, opcode: Opcode, reference: int) -> bytes:
        """The reply, which is empty if none came."""
        reply = self._awaited[reference] = asyncio.get_running_loop().create_future()
        await self.client.write(gsp.COMMANDS, gsp.command(opcode, reference))
        if self._answers:
            await asyncio.wait([reply], timeout=self.client.timing.reply_s)
        return reply.result() if reply.done() else b""

    def _on_packet(self, packet: bytes) -> None:
        kind, reference = packet[:2].ljust(2, b"\0")
        if kind == gsp.REPLY and (reply := self._awaited.pop(reference, None)):
            reply.set_result(packet)
        elif kind == gsp.DATA:
            self._heard_s[reference] = self.client.clock()
            if reference in self._ours and (stream := gsp.stream_of(reference)) is not None:
                self.on_frame(stream)


PROFILE = Profile(
    name="Movesense",
    service=gsp.SERVICE,
    control=gsp.COMMANDS,
    data=gsp.NOTIFICATIONS,
    without_streams="this Movesense offers no ECG; it needs firmware 2.3.0 or later",
    new_control=GspControl,
    parse=lambda _characteristic, packet, _factors: gsp.parse_notification(packet),
    has_short_frames=True,
    low_pass_hz=40,
)
