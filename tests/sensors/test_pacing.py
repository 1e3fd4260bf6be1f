import asyncio

import numpy as np
import pytest

from sensors.pacing import paced
from sensors.readings import Tick
from tests.support.signals import chunk


async def waits_asked_for(monkeypatch, *arguments):
    """On a stopped clock, each wait is the time at which its reading is due."""
    waits_s = []

    async def sleep(seconds):
        waits_s.append(seconds)

    with monkeypatch.context() as patch:
        patch.setattr(asyncio, "sleep", sleep)
        patch.setattr(asyncio.get_running_loop(), "time", lambda: 0.0)
        return waits_s, [reading async for reading in paced(*arguments)]


@pytest.mark.parametrize(
    ("arguments", "due_s"), [((10,), [1, 3, 4]), ((0,), [0, 0, 0]), ((0, 30), [0, 0, 10])]
)
async def test_readings_are_due_by_their_times(monkeypatch, arguments, due_s):
    waits_s, _ = await waits_asked_for(monkeypatch, [Tick(10), Tick(30), Tick(40)], *arguments)
    assert waits_s == pytest.approx(due_s)


async def test_a_long_chunk_flows_in_pieces_and_loses_nothing(monkeypatch):
    _, pieces = await waits_asked_for(monkeypatch, [chunk(np.arange(1000) / 130, np.arange(1000.0))], 1)
    assert max(len(piece.samples_uv) for piece in pieces) == 130
    assert np.concatenate([piece.samples_uv for piece in pieces]).tolist() == list(range(1000))
