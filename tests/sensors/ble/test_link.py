import asyncio
import signal
import sqlite3
from contextlib import aclosing, asynccontextmanager, closing

import pytest

from sensors.ble.finder import is_strap
from sensors.ble.link import StrapLink
from sensors.readings import EcgChunk, StrapBeat, StrapState
from sensors.simulator.packets import UNSET_CLOCK_NS, ecg_packet, heart_rate_packet
from sensors.wire import gatt
from tests.sensors.ble.fake_strap import FakeStrap
from tests.support.programs import HEARTGATE, eventually
from tests.support.signals import of_type


@asynccontextmanager
async def listening(strap_id="C0FFEE01"):
    received = []

    async def listen():
        async with aclosing(StrapLink(strap_id).readings()) as readings:
            async for reading in readings:
                received.append(reading)

    task = asyncio.create_task(listen())
    try:
        yield received
    finally:
        task.cancel()
        await asyncio.wait([task])


def problems(received):
    return [state.problem for state in of_type(received, StrapState) if state.problem]


async def test_an_h10_gives_ecg_intervals_and_battery(bluez, strap):
    async with listening() as received:
        await eventually(lambda: strap.streams)
        bluez.notify(strap, gatt.PMD_DATA, ecg_packet(UNSET_CLOCK_NS, range(-36, 37)))
        bluez.notify(strap, gatt.HEART_RATE, heart_rate_packet(60, [1000]))
        beats = await eventually(lambda: of_type(received, StrapBeat))
    assert of_type(received, EcgChunk)[0].samples_uv.tolist() == list(range(-36, 37))
    assert beats[-1].rr_ms == 1000
    assert of_type(received, StrapState)[-1].battery_percent == 90
    assert not strap.streams
    assert not bluez.is_connected(strap)


@pytest.mark.parametrize(
    ("strap", "problem"), [(FakeStrap(has_pmd=False), "offers no ECG"), (FakeStrap(refusal=10), "MTU")]
)
async def test_without_ecg_the_intervals_flow_and_the_reason_is_given(bluez, strap, problem):
    async with listening() as received:
        assert problem in (await eventually(lambda: problems(received)))[0]
        bluez.notify(strap, gatt.HEART_RATE, heart_rate_packet(60, [1000]))
        await eventually(lambda: of_type(received, StrapBeat))


async def test_a_dropped_link_is_reported_and_made_again(bluez, strap):
    async with listening() as received:
        await eventually(lambda: strap.streams)
        await asyncio.sleep(0.05)
        bluez.drop(strap)
        await eventually(lambda: strap.connections == 2 and len(strap.requests) == 4)
    assert problems(received) == ["the Bluetooth link dropped"]


async def test_a_neighbours_strap_is_left_alone(bluez, strap):
    neighbour = FakeStrap("A0:9E:1A:00:00:02", "Polar H10 C0FFEE02")
    bluez.straps.insert(0, neighbour)
    async with listening():
        await eventually(lambda: strap.streams)
    assert neighbour.connections == 0


async def test_a_machine_without_bluetooth_is_a_problem_and_not_a_crash():
    async with listening() as received:
        assert "Bluetooth" in (await eventually(lambda: problems(received)))[0]


@pytest.mark.parametrize(
    ("strap_id", "matches"),
    [
        ("c0ffee01", True),
        ("Polar H10 C0FFEE01", True),
        ("a0:9e:1a:00:00:01", True),
        ("Polar H10", False),
        ("H10", False),
        ("EE01", False),
        ("", False),
    ],
)
def test_only_a_whole_id_names_a_strap(strap_id, matches):
    assert is_strap(strap_id, "A0:9E:1A:00:00:01", "Polar H10 C0FFEE01") == matches


async def test_the_command_stores_what_the_strap_sent_and_lets_go_on_sigterm(bluez, strap, tmp_path):
    database = tmp_path / "night.db"
    gateway = await asyncio.create_subprocess_exec(
        *HEARTGATE, "run", "--device", "C0FFEE01", "--db", database
    )

    def stored_samples():
        with closing(sqlite3.connect(database)) as db:
            return db.execute("SELECT sum(samples) FROM ecg_blocks").fetchone()[0]

    try:
        await eventually(lambda: strap.streams)
        for frame in range(3):
            bluez.notify(strap, gatt.PMD_DATA, ecg_packet(UNSET_CLOCK_NS + frame * 561_500_000, range(73)))
        await eventually(lambda: stored_samples() == 3 * 73)  # while it runs, and before a block is full
    finally:
        gateway.send_signal(signal.SIGTERM)
        assert await gateway.wait() == 0
    assert not strap.streams
    assert not bluez.is_connected(strap)
