"""A strap, and any sensors beside it, as a source of readings."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncGenerator, Callable, Mapping

from sensors.ble.bond import Bond
from sensors.ble.companion import follow_companion
from sensors.ble.failures import describe_failure
from sensors.ble.finder import Finder
from sensors.ble.gatt_client import GattClient
from sensors.ble.supervisor import Supervisor
from sensors.ble.timing import Timing, abandon
from sensors.readings import Reading, StrapState, Tick
from sensors.strap.decoder import StrapDecoder
from sensors.strap.events import LinkEvent

QUEUED_EVENTS = 4096  # 20 minutes of an H10, or 1.5 of a Movesense at 512 Hz; any beyond shows as a gap
STOPPING_S = 15.0


class StrapLink:
    def __init__(
        self,
        strap_id: str,
        adapter: str | None = None,
        timing: Timing | None = None,
        monotonic: Callable[[], float] = time.monotonic,
        ecg_rate_hz: int | None = None,
        companions: Mapping[str, str] | None = None,
    ) -> None:
        """`companions` holds the id of each other sensor, by its name."""
        began = monotonic()
        self._clock: Callable[[], float] = lambda: monotonic() - began
        self._timing = timing or Timing()
        self._events: asyncio.Queue[LinkEvent | Reading] = asyncio.Queue(QUEUED_EVENTS)
        self._finder, self._companions = Finder(adapter, self._timing), companions or {}
        self._supervisor = Supervisor(
            strap_id, self._finder, self._timing, self._clock, self._report, ecg_rate_hz
        )

    async def readings(self) -> AsyncGenerator[Reading, None]:
        """Never ends, and never falls silent, whatever the radio does. Closing it lets go of the strap."""
        decoder = StrapDecoder()
        async with contextlib.aclosing(self.events()) as events:
            async for event in events:
                for reading in [event] if isinstance(event, Reading) else decoder.decode(event):
                    yield reading

    async def events(self) -> AsyncGenerator[LinkEvent | Reading, None]:
        """The same, before it is decoded."""
        links = (self._supervisor.run(), *(self._keep_connected(*each) for each in self._companions.items()))
        connecting, ticked_s = [*map(asyncio.create_task, links)], -math.inf
        try:
            while True:
                event = None
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(self._timing.tend_s):
                        event = await self._events.get()
                if event:
                    yield event
                # A tick must not overtake what is queued.
                if event.time_s - ticked_s >= self._timing.tend_s if event else self._events.empty():
                    yield Tick(ticked_s := event.time_s if event else self._clock())
        finally:
            await asyncio.gather(*(abandon(each, STOPPING_S) for each in connecting))

    def release(self) -> None:
        """The strap is off the body: stop its streams, disconnect, and leave it in peace to shut down."""
        self._supervisor.release.set()

    async def _keep_connected(self, sensor: str, device_id: str) -> None:
        """It scans briefly and seldom, as the strap's own scan must wait for it."""
        timing, told = self._timing, None
        while True:
            try:
                problem = "it is not worn, is out of range, or is held by its app"
                if device := await self._finder.find(device_id, timing.scan_s / 4):
                    bond = Bond(timing, self._clock)
                    client = GattClient(device, bond, timing, self._clock, lambda _: None)
                    problem, told = await follow_companion(client, sensor, self._report), None
            except Exception as error:  # whatever it is, the strap goes on
                problem, told = describe_failure(error), None
            if problem != told:
                self._report(StrapState(self._clock(), problem=(told := problem), sensor=sensor))
            await asyncio.sleep(timing.last_retry_s)

    def _report(self, event: LinkEvent | Reading) -> None:
        with contextlib.suppress(asyncio.QueueFull):
            self._events.put_nowait(event)
