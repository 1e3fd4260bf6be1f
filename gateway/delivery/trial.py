"""Tries every channel with an alarm and then a fault, there and back."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple

from gateway.alerts.alert import Level
from gateway.delivery import payloads
from gateway.delivery.channel import TriableChannel
from gateway.delivery.ringing_alerts import RingingAlerts


class Step(StrEnum):
    """How far a test message got."""

    FAILED = "FAILED"
    SENT = "sent"
    ANSWERED = "answered"
    UNANSWERED = "no reply"


class Result(NamedTuple):
    channel: TriableChannel
    level: Level
    step: Step
    cause: str | None = None


async def try_channels(
    channels: Sequence[TriableChannel],
    sender: payloads.Sender,
    ringing_alerts: RingingAlerts,
    wait_s: float,
    report: Callable[[Result], None],
) -> list[Result]:
    """One after the other, so that the carer hears each. Gives each channel's last step with each."""
    results: list[Result] = []
    for level in (Level.ALARM, Level.FAULT):
        alert, payload = payloads.trial_payload(sender, level)
        ringing_alerts.update([alert], is_muted=False)
        failed = [each.channel for each in results if each.step is Step.FAILED]
        tries = (_try(each, level, payload, wait_s, report) for each in channels if each not in failed)
        results += await asyncio.gather(*tries)
    return results


async def _try(
    channel: TriableChannel, level: Level, payload: str, wait_s: float, report: Callable[[Result], None]
) -> Result:
    sent, deadline = Result(channel, level, Step.SENT), asyncio.timeout(None)

    def on_sent() -> None:
        report(sent)
        if channel.can_answer:
            deadline.reschedule(asyncio.get_running_loop().time() + wait_s)

    problem = None
    with suppress(TimeoutError):
        async with deadline:
            problem = await channel.try_out(payload, on_sent)
    if problem:
        result = Result(channel, level, Step.FAILED, problem)
    elif not channel.can_answer or not wait_s:
        return sent
    elif deadline.expired():
        result = Result(channel, level, Step.UNANSWERED, channel.reply_problem)
    else:
        result = Result(channel, level, Step.ANSWERED)
    report(result)
    return result
