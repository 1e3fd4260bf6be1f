"""How long the link waits for what, and how it makes sure that no wait is longer."""

import asyncio
from collections.abc import Coroutine
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Timing:
    scan_s: float = 8.0  # short, as a scan does not notice that bluetoothd has died under it
    connect_s: float = 40.0  # an H10's service discovery has taken over 10 s
    pair_s: float = 20.0
    refused_pair_s: float = 30.0
    hang_up_s: float = 5.0  # a newer H10 ends an unbonded link within 2 s
    call_s: float = 10.0
    reply_s: float = 2.0  # for one that a strap may never give
    goodbye_s: float = 3.0  # for each step of letting go, so that stopping is prompt
    tend_s: float = 0.5
    silence_s: float = 10.0  # a strap notifies every second
    first_frame_s: float = 45.0  # the first ECG has taken 30 s
    next_frame_s: float = 5.0
    battery_s: float = 1800.0
    first_retry_s: float = 0.5
    last_retry_s: float = 4.0  # leaves time to connect within 10 s of the strap's return
    early_drop_s: float = 180.0  # hosts that cannot keep up have dropped links at 30 and at 150 s
    first_brief_step_s: float = 5.0
    last_brief_step_s: float = 120.0
    first_step_up_s: float = 600.0
    last_step_up_s: float = 7200.0
    rest_s: float = 70.0  # left alone off the body, an H10 shuts down within a minute


async def within(seconds: float, work: Coroutine[Any, Any, T]) -> T:
    """Like `asyncio.timeout`, but also when the work hangs in cleaning up, as it does on a frozen bus."""
    task = asyncio.create_task(work)
    try:
        done, _ = await asyncio.wait([task], timeout=seconds)
    finally:
        await abandon(task, grace_s=1.0)
    if not done:
        raise TimeoutError(f"no answer in {seconds:.0f} s")
    return task.result()


async def abandon(task: asyncio.Task[Any], grace_s: float) -> None:
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=grace_s)
    if not task.cancelled():
        task.exception()  # seen, so that asyncio does not log it
