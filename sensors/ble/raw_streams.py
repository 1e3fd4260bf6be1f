"""Keeps an H10's raw streams flowing on one connection, each under its own watchdog."""

import logging
from collections import Counter

from bleak.exc import BleakError

from sensors.ble.bond import Bond, StaleBondError
from sensors.ble.failures import describe_failure, wants_bond
from sensors.ble.gatt_client import GattClient
from sensors.ble.ladder import RUNGS, STREAM_NAMES, Ladder
from sensors.ble.pmd_control_point import PmdControlPoint
from sensors.strap.events import StreamStarted
from sensors.wire import gatt, pmd_control
from sensors.wire.pmd_control import Stream
from sensors.wire.pmd_data import frame_stream

MOST_RESTARTS = 2

log = logging.getLogger(__name__)


class RawStreams:
    def __init__(self, client: GattClient, ladder: Ladder, bond: Bond) -> None:
        self._client, self._ladder, self._bond = client, ladder, bond
        self._control = PmdControlPoint(client, self._on_ended)
        self._is_subscribed = False
        self._due_s: dict[Stream, float] = {}  # for each running stream, when its next frame is overdue
        self._restarts: Counter[Stream] = Counter()
        self._restarted_s = 0.0
        self._to_stop: set[Stream] = set()
        self.tried: set[Stream] = set()

    @property
    def running(self) -> tuple[Stream, ...]:
        return tuple(stream for stream in RUNGS if stream in self._due_s)

    async def tend(self) -> None:
        if self._client.clock() - self._restarted_s > self._client.timing.early_drop_s:
            self._restarts.clear()
        for stream in RUNGS:
            try:
                await self._tend(stream)
            except (BleakError, TimeoutError, gatt.MalformedPacketError) as error:
                if not self._client.is_connected:
                    raise
                self._due_s.pop(stream, None)
                await self._explain(stream, error)

    async def stop(self) -> None:
        """A stream that is never stopped keeps the strap awake, even off the body, until its cell is flat."""
        for stream in sorted(self._to_stop):
            await self._stop(stream)

    async def _tend(self, stream: Stream) -> None:
        is_wanted, is_running = stream in self._ladder.wanted(), stream in self._due_s
        if is_running and not is_wanted:
            await self._stop(stream)
        elif is_wanted and not is_running:
            await self._start(stream)
        elif is_running and self._client.clock() > self._due_s[stream]:
            log.warning("The strap stopped sending %s", STREAM_NAMES[stream])
            self._restarts[stream] += 1
            self._restarted_s = self._client.clock()
            await self._stop(stream)
            if self._restarts[stream] > MOST_RESTARTS:
                self._ladder.give_up(
                    stream, "the strap keeps falling silent on it (is another app using it?)"
                )
            else:
                await self._start(stream)

    async def _start(self, stream: Stream) -> None:
        self.tried.add(stream)
        if stream is RUNGS[0]:
            await self._bond.make(self._client.device)
        if not self._is_subscribed:
            await self._control.subscribe()
            await self._client.subscribe(gatt.PMD_DATA, self._on_frame)
            self._is_subscribed = True
        self._to_stop.add(stream)  # from here on it may be running, even if no reply comes
        reply = await self._control.request(pmd_control.start_request(stream))
        if (
            reply.status == pmd_control.ALREADY_IN_THAT_STATE
        ):  # a dead client's stream, which sends us nothing
            await self._control.request(pmd_control.stop_request(stream))
            reply = await self._control.request(pmd_control.start_request(stream))
        if reply.status != pmd_control.OK:
            self._to_stop.discard(stream)
            self._ladder.give_up(
                stream, f"the strap refused it ({pmd_control.describe_status(reply.status)})"
            )
            return
        now_s = self._client.clock()
        self._client.report(StreamStarted(now_s, stream, pmd_control.scale_factor(reply.parameters)))
        self._due_s[stream] = now_s + self._client.timing.first_frame_s

    async def _stop(self, stream: Stream) -> None:
        self._due_s.pop(stream, None)
        await self._control.request(pmd_control.stop_request(stream))
        self._to_stop.discard(stream)

    async def _explain(self, stream: Stream, error: Exception) -> None:
        if not wants_bond(error):
            self._ladder.give_up(stream, f"starting it went wrong: {describe_failure(error)}")
        elif await self._bond.may_be_stale(self._client.device):
            raise StaleBondError from error
        else:
            self._ladder.give_up(stream, "the strap wants a bond and none could be made")

    def _on_frame(self, packet: bytes) -> None:
        if (stream := frame_stream(packet)) is not None and stream in self._due_s:
            self._due_s[stream] = self._client.clock() + self._client.timing.next_frame_s

    def _on_ended(self, streams: frozenset[Stream]) -> None:
        self._due_s.update(dict.fromkeys(streams & self._due_s.keys(), 0.0))
