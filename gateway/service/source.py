"""Reads a source, and never waits for it for long."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, AsyncIterable, AsyncIterator, Callable

from gateway.pipeline.intake import Intake, LiveIntake
from models.chain.timeline import Gap
from sensors.readings import Reading

TICK_S = 1.0
_END = object()


async def taken_in(
    source: AsyncIterable[Reading], intake: Intake, patience_s: float | None, asleep_s: Callable[[], float]
) -> AsyncGenerator[Reading | Gap, None]:
    """After `patience_s` without progress, time passes by the clock. None, if the source ticks itself."""
    loop, readings = asyncio.get_running_loop(), aiter(source)
    began = ticked = loop.time()
    coming: asyncio.Future[object] | None = None
    intake.follow_sleep(asleep_s())
    try:
        while True:
            if patience_s is None or not isinstance(intake, LiveIntake):
                reading = await _next(readings)
            else:
                coming = asyncio.ensure_future(_next(readings))
                while True:  # a source that floods us with what is dropped is silent too
                    await asyncio.wait([coming], timeout=max(0, ticked + TICK_S - loop.time()))
                    if loop.time() >= ticked + TICK_S:
                        ticked = loop.time()
                        for each in (
                            *intake.follow_sleep(asleep_s()),
                            intake.wait(ticked - began, patience_s),
                        ):
                            yield each
                    if coming.done():
                        break
                reading = coming.result()
            passed = intake.follow_sleep(asleep_s())
            passed += intake.finish() if reading is _END else intake.take(reading, loop.time() - began)
            for each in passed:
                yield each
            if reading is _END:
                return
    finally:
        await _abandon(coming, readings)


async def _abandon(coming: asyncio.Future[object] | None, readings: AsyncIterator[Reading]) -> None:
    if coming and coming.cancel():
        with contextlib.suppress(asyncio.CancelledError):
            await coming
    if isinstance(readings, AsyncGenerator):
        await readings.aclose()


async def _next(readings: AsyncIterator[Reading]) -> object:
    try:
        return await anext(readings, _END)
    except asyncio.CancelledError as error:
        if (task := asyncio.current_task()) and task.cancelling():
            raise
        raise RuntimeError("the source awaited something that was cancelled") from error
