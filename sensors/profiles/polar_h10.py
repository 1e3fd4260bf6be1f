"""The Polar H10, by Polar Measurement Data (PMD)."""

import asyncio
import contextlib
from collections.abc import Mapping
from dataclasses import replace

from sensors.ble.client import Client
from sensors.ble.timing import within
from sensors.strap.control import StrapControl, StreamRefusedError
from sensors.strap.profile import Profile
from sensors.wire import gatt, pmd_control
from sensors.wire.pmd_control import Reply, StreamsEnded, answers, parse_control
from sensors.wire.pmd_data import acceleration_mg, frame_stream, parse_frame
from sensors.wire.streams import RawFrame, Stream

MOST_REPLY_PACKETS = 16


class PmdControlPoint(StrapControl):
    """Sends one request at a time, and matches each to its reply."""

    def __init__(self, client: Client, ecg_rate_hz: int | None = None) -> None:
        super().__init__(client, ecg_rate_hz)
        self._replies: asyncio.Queue[Reply] = asyncio.Queue(MOST_REPLY_PACKETS)
        self._is_subscribed = False

    async def start(self, stream: Stream) -> float:
        if not self._is_subscribed:
            # Replies are indications; reading the characteristic gives only its list of features.
            await self.client.subscribe(gatt.PMD_CONTROL, self._on_packet)
            await self.client.subscribe(gatt.PMD_DATA, self._on_data)
            self._is_subscribed = True
        reply = await self._request(pmd_control.start_request(stream))
        if reply.status == pmd_control.ALREADY_IN_THAT_STATE:  # a dead client's, which sends us nothing
            await self.stop(stream)
            reply = await self._request(pmd_control.start_request(stream))
        if reply.status != pmd_control.OK:
            raise StreamRefusedError(pmd_control.describe_status(reply.status))
        return pmd_control.scale_factor(reply.parameters)

    async def stop(self, stream: Stream) -> None:
        if self._is_subscribed:
            await self._request(pmd_control.stop_request(stream))

    async def _request(self, request: bytes) -> Reply:
        while not self._replies.empty():  # late answers to requests that were given up
            self._replies.get_nowait()
        await self.client.write(gatt.PMD_CONTROL, request)
        return await within(self.client.timing.call_s, self._whole_reply(request))

    async def _whole_reply(self, request: bytes) -> Reply:
        parts: list[Reply] = []
        while not parts or (parts[-1].more and len(parts) < MOST_REPLY_PACKETS):
            if answers(reply := await self._replies.get(), request):
                parts.append(reply)
        return replace(parts[-1], parameters=b"".join(part.parameters for part in parts))

    def _on_data(self, packet: bytes) -> None:
        if (stream := frame_stream(packet)) is not None:
            self.on_frame(stream)

    def _on_packet(self, packet: bytes) -> None:
        with contextlib.suppress(gatt.MalformedPacketError, asyncio.QueueFull):
            message = parse_control(packet)
            if isinstance(message, Reply):
                self._replies.put_nowait(message)
            elif isinstance(message, StreamsEnded):
                self.on_ended(message.streams)


def _parse(characteristic: str, packet: bytes, factors: Mapping[Stream, float]) -> RawFrame | None:
    if characteristic == gatt.PMD_CONTROL:
        parse_control(packet)  # the link acts on these; here they are only counted if malformed
        return None
    frame = parse_frame(packet)
    if frame.stream is Stream.ECG:
        return RawFrame(frame.stream, pmd_control.ECG_RATE_HZ, frame.last_sample_ns, frame.samples)
    axes_mg = acceleration_mg(frame, factors.get(frame.stream, 1))
    return RawFrame(frame.stream, pmd_control.ACCELEROMETER_RATE_HZ, frame.last_sample_ns, axes_mg)


PROFILE = Profile(
    name="Polar H10",
    service=gatt.PMD_SERVICE,
    control=gatt.PMD_CONTROL,
    data=gatt.PMD_DATA,
    needs_bond=True,
    without_streams="this H10 offers no ECG; its firmware may be older than 3.0.35",
    new_control=PmdControlPoint,
    parse=_parse,
)
