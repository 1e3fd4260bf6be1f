"""Keeps a strap's raw streams flowing on one connection, each under its own watchdog."""

import logging
from collections import Counter
from collections.abc import Collection

from sensors.ble.client import BondWantedError, LinkError, Pairing, StaleBondError
from sensors.ble.stream_fallback import STREAM_NAMES, STREAMS, StreamFallback
from sensors.strap.control import StrapControl, StreamRefusedError
from sensors.strap.events import StreamStarted
from sensors.strap.profile import Profile
from sensors.wire import gatt
from sensors.wire.streams import Stream

MOST_RESTARTS = 2

log = logging.getLogger(__name__)


class RawStreams:
    def __init__(self, control: StrapControl, profile: Profile, fallback: StreamFallback) -> None:
        self._control, self._client, self._profile, self._fallback = (
            control,
            control.client,
            profile,
            fallback,
        )
        control.on_frame, control.on_ended = self._on_frame, self._on_ended
        self._due_s: dict[Stream, float] = {}  # for each running stream, when its next frame is overdue
        self._restarts: Counter[Stream] = Counter()
        self._restarted_s = 0.0
        self._to_stop: set[Stream] = set()
        self.tried: set[Stream] = set()

    @property
    def running(self) -> tuple[Stream, ...]:
        return tuple(stream for stream in STREAMS if stream in self._due_s)

    async def tend(self) -> None:
        if self._client.clock() - self._restarted_s > self._client.timing.early_drop_s:
            self._restarts.clear()
        for stream in (each for each in STREAMS if each in self._profile.streams):
            try:
                await self._tend(stream)
            except (LinkError, TimeoutError, gatt.MalformedPacketError) as error:
                if not self._client.is_connected:
                    raise
                self._due_s.pop(stream, None)
                await self._explain(stream, error)

    async def stop(self) -> None:
        """A stream that is never stopped keeps the strap awake, even off the body, until its cell is flat."""
        for stream in sorted(self._to_stop):
            await self._stop(stream)
        await self._control.close()

    async def _tend(self, stream: Stream) -> None:
        is_wanted, is_running = stream in self._fallback.wanted(), stream in self._due_s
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
                self._fallback.give_up(
                    stream, "the strap keeps falling silent on it (is another app using it?)"
                )
            else:
                await self._start(stream)

    async def _start(self, stream: Stream) -> None:
        self.tried.add(stream)
        if stream is STREAMS[0] and self._profile.needs_bond:
            await self._client.make_bond()
        self._to_stop.add(stream)  # from here on it may be running, even if no reply comes
        try:
            factor = await self._control.start(stream)
        except StreamRefusedError as refusal:
            self._to_stop.discard(stream)
            self._fallback.give_up(stream, f"the strap refused it ({refusal})", refusal.is_brief)
            return
        now_s = self._client.clock()
        self._client.report(StreamStarted(now_s, stream, factor))
        self._due_s[stream] = now_s + self._client.timing.first_frame_s

    async def _stop(self, stream: Stream) -> None:
        self._due_s.pop(stream, None)
        await self._control.stop(stream)
        self._to_stop.discard(stream)

    async def _explain(self, stream: Stream, error: Exception) -> None:
        if not isinstance(error, BondWantedError):
            self._fallback.give_up(stream, f"starting it went wrong: {error}")
        elif await self._client.bond_may_be_stale():
            raise StaleBondError from error
        elif (pairing := await self._client.make_bond(is_needed=True)) is not Pairing.MADE:
            why = "the strap wants a bond and none could be made"
            self._fallback.give_up(stream, why, is_brief=pairing is Pairing.RADIO_FAILED)

    def _on_frame(self, stream: Stream) -> None:
        if stream in self._due_s:
            self._due_s[stream] = self._client.clock() + self._client.timing.next_frame_s

    def _on_ended(self, streams: Collection[Stream]) -> None:
        self._due_s.update(dict.fromkeys(self._due_s.keys() & set(streams), 0.0))
