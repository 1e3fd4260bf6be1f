"""A strap as a source of readings."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncGenerator, Callable

from sensors.ble.supervisor import Supervisor
from sensors.ble.timing import Timing, abandon
from sensors.readings import Reading, Tick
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
    ) -> None:
        began = monotonic()
        self._clock: Callable[[], float] = lambda: monotonic() - began
        self._timing = timing or Timing()
        self._events: asyncio.Queue[LinkEvent] = asyncio.Queue(QUEUED_EVENTS)
        self._supervisor = Supervisor(strap_id, adapter, self._timing, self._clock, self._report, ecg_rate_hz)

    async def readings(self) -> AsyncGenerator[Reading, None]:
        """Never ends, and never falls silent, whatever the radio does. Closing it lets go of the strap."""
        decoder = StrapDecoder()
        async with contextlib.aclosing(self.events()) as events:
            async for event in events:
                for reading in [event] if isinstance(event, Tick) else decoder.decode(event):
                    yield reading

    async def events(self) -> AsyncGenerator[LinkEvent | Tick, None]:
        """The same, before it is decoded."""
        connecting, ticked_s = asyncio.create_task(self._supervisor.run()), -math.inf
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
            await abandon(connecting, STOPPING_S)

    def release(self) -> None:
        """The strap is off the body: stop its streams, disconnect, and leave it in peace to shut down."""
        self._supervisor.release.set()

    def _report(self, event: LinkEvent) -> None:
        with contextlib.suppress(asyncio.QueueFull):
            self._events.put_nowait(event)
