"""One connection to a strap, from connecting to the last goodbye."""

import asyncio
import contextlib
import logging

from sensors.ble.client import Client, LinkError
from sensors.ble.raw_streams import RawStreams
from sensors.ble.stream_fallback import StreamFallback
from sensors.ble.timing import abandon, within
from sensors.strap.control import StrapControl
from sensors.strap.events import LinkChange
from sensors.strap.profile import all_profiles, profile_named
from sensors.wire.streams import Stream

DROPPED = "the Bluetooth link dropped"
RELEASED = "the strap was taken off, and is let go to spare its cell"
NEARLY_EMPTY_PERCENT = 2  # what is left goes to the intervals, which cost far less

log = logging.getLogger(__name__)


class NotAStrapError(LinkError):
    pass


class Connection:
    def __init__(self, client: Client, fallback: StreamFallback, ecg_rate_hz: int | None = None) -> None:
        self.client, self._ecg_rate_hz = client, ecg_rate_hz
        self._control = StrapControl(client)
        self._streams: RawStreams | None = None
        self.connected_s: float | None = None
        self.was_dropped = False  # by the strap or the radio, and not by us
        self._fallback = fallback
        self._reported: tuple[str | None, tuple[Stream, ...]] | None = None
        self._subscribed_s = 0.0

    @property
    def tried_streams(self) -> set[Stream]:
        return self._streams.tried if self._streams else set()

    async def run(self, release: asyncio.Event) -> str:
        """Stream until the link ends or `release` is set, and return why it ended."""
        client = self.client
        try:
            await client.connect()
            self.connected_s = client.clock()
            release.clear()
            work = asyncio.create_task(self._stream())
            endings = [asyncio.create_task(event.wait()) for event in (client.dropped, release)]
            try:
                await asyncio.wait([work, *endings], return_when=asyncio.FIRST_COMPLETED)
            finally:
                for task in (*endings, work):
                    await abandon(task, grace_s=client.timing.goodbye_s)
            return RELEASED if release.is_set() else DROPPED if client.dropped.is_set() else work.result()
        finally:
            self.was_dropped = client.dropped.is_set()
            if client.is_connected and self._streams:
                with contextlib.suppress(Exception):
                    await within(client.timing.goodbye_s, self._streams.stop())
            await client.disconnect()

    async def _stream(self) -> str:
        client = self.client
        if profile := next((each for each in all_profiles() if client.offers(each.control, "write")), None):
            self._control = profile.new_control(client, self._ecg_rate_hz)
            self._streams = RawStreams(self._control, profile, self._fallback)
        if not (control := self._control).has_intervals:
            raise NotAStrapError(
                f"{client.name or 'that device'} has no heart-rate service, so it is not a strap"
            )
        await self._subscribe_to_heart_rate()
        await self._tend_streams()
        await control.read_facts()
        began_s = battery_read_s = client.clock()
        while True:
            await asyncio.sleep(client.timing.tend_s)
            now_s = client.clock()
            # When bluetoothd dies, bleak reports no drop: only silence tells.
            if now_s - max([began_s, *client.heard_s.values()]) > client.timing.silence_s:
                return f"the strap sent nothing for {client.timing.silence_s:.0f} s"
            if now_s - max(self._subscribed_s, control.intervals_heard_s) > 2 * client.timing.silence_s:
                log.warning("The strap stopped sending its own intervals; asking again")
                await control.stop_intervals()
                await self._subscribe_to_heart_rate()
            if now_s - battery_read_s > client.timing.battery_s:
                battery_read_s = now_s
                await control.read_battery()
            await self._tend_streams()

    async def _subscribe_to_heart_rate(self) -> None:
        await self._control.start_intervals()
        self._subscribed_s = self.client.clock()
        if self._reported is None:
            self._report(None)

    async def _tend_streams(self) -> None:
        if self._streams is None:
            profile = profile_named(self.client.name)
            self._report(profile.without_streams if profile else None)
            return
        percent = self._control.battery_percent
        if percent is not None and percent <= NEARLY_EMPTY_PERCENT and self._fallback.wanted():
            self._fallback.give_up(Stream.ECG, "the strap's cell is nearly empty")
        await self._streams.tend()
        self._report(self._fallback.reason)

    def _report(self, problem: str | None) -> None:
        running = self._streams.running if self._streams else ()
        if self._reported != (problem, running):
            self._reported = problem, running
            self.client.report(LinkChange(self.client.clock(), True, *self._reported))
