"""An oximeter beside the strap, on the private bus."""

import asyncio

import pytest

from sensors.ble import companion
from sensors.readings import Measurement
from sensors.simulator.oximeter import plx_packet
from sensors.wire import oximeters
from tests.sensors.ble.fake_strap import FakeOximeter
from tests.sensors.ble.listener import Listener
from tests.sensors.ble.test_commands import scan
from tests.support.programs import eventually, heartgate
from tests.support.signals import of_type


async def until_measured(listener, ring, percent):
    seen, ring.spo2_percent = len(listener.received), percent or 0

    def has_come():
        if ring.protocol == "standard" and listener.bluez.is_connected(ring):
            listener.bluez.notify(ring, oximeters.PLX_CONTINUOUS, plx_packet(ring.spo2_percent))
        return percent in [
            each.values["spo2_percent"] for each in of_type(listener.received[seen:], Measurement)
        ]

    await eventually(has_come)


@pytest.mark.parametrize("protocol", ["old", "new", "standard"])
async def test_losing_either_sensor_does_not_disturb_the_other(bluez, strap, protocol):
    bluez.straps.append(ring := FakeOximeter(protocol=protocol))
    async with Listener(bluez, strap, companions={"oximeter": ring.name}) as listener:
        await listener.until_sending()
        await until_measured(listener, ring, 96)
        assert set(ring.requests) <= {"aa17", "a5ff", "a510", "a504"}  # others would erase or reset it

        await until_measured(listener, ring, None)
        await listener.until_problem("slipped off")
        bluez.drop(ring)
        await listener.send_interval()
        await until_measured(listener, ring, 91)
        assert (strap.connections, ring.connections) == (1, 2)

        bluez.drop(strap)
        await until_measured(listener, ring, 88)
        await listener.until_sending(connections=2)
        assert ring.connections == 2


async def test_a_ring_that_has_long_been_off_is_let_go(bluez, strap, monkeypatch):
    monkeypatch.setattr(companion, "IDLE_S", 5)
    bluez.straps.append(ring := FakeOximeter())
    async with Listener(bluez, strap, companions={"oximeter": ring.name}) as listener:
        await until_measured(listener, ring, None)
        ring.is_advertising = False
        listener.now_s += 6
        await eventually(lambda: not bluez.is_connected(ring))


async def test_scan_init_and_doctor_know_it(bluez, strap):
    bluez.straps += [ring := FakeOximeter(), FakeOximeter("F3:4E:00:00:00:02", "Clip", protocol="standard")]
    _, lines = await scan("--adapter", "hci0")
    assert [line[:19].strip() for line in lines] == [
        *("--device", "C0FFEE01"),
        *("sensors.oximeter", "O2Ring 1234", "F3:4E:00:00:00:02"),
    ]
    await asyncio.to_thread(
        heartgate, "init", "--device", "C0FFEE01", "--oximeter", ring.name, "--adapter", "hci0"
    )
    assert (
        "oximeter: O2Ring 1234 is in range"
        in (await asyncio.to_thread(heartgate, "doctor", check=False)).stdout
    )
