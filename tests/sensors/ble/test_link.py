import asyncio

import numpy as np
import pytest

from models.rr.series import LabelledBeat
from sensors.ble.finder import is_strap
from sensors.ble.timing import Timing
from sensors.files.recording import Recording
from sensors.readings import EcgChunk, StrapBeat, StrapState
from sensors.simulator.packets import UNSET_CLOCK_NS, ecg_packet, heart_rate_packet
from sensors.wire import gatt
from tests.sensors.ble.fake_strap import ACCELEROMETER, ECG, FakeStrap
from tests.sensors.ble.listener import Listener
from tests.support.programs import eventually
from tests.support.signals import column, of_type, raised, read_csv, run_pipeline


async def test_an_h10_gives_all_it_has_and_is_left_stopped_and_free(bluez, strap):
    async with Listener(bluez, strap) as listener:
        await listener.until_sending()
        assert (await listener.send_interval()).rr_ms == 1000
        assert (await listener.send_ecg()).samples_uv.tolist() == list(range(73))
        assert (listener.state.battery_percent, listener.problems()) == (90, "")
    assert not strap.streams
    assert not bluez.is_connected(strap)


@pytest.mark.parametrize("strap", [FakeStrap(name="HRM-Dual:123456", has_pmd=False, can_pair=False)])
async def test_any_standard_strap_works_and_is_not_asked_to_pair(bluez, strap):
    async with Listener(bluez, strap, strap.address) as listener:
        await listener.until_sending(())
        await listener.send_interval()
    assert ("Pair" in bluez.calls, listener.problems()) == (False, "")


@pytest.mark.parametrize("strap", [FakeStrap(name="Watch", has_pmd=False)])
async def test_a_strap_that_sends_no_intervals_gets_a_clear_message(bluez, strap):
    async with Listener(bluez, strap, strap.address) as listener:
        await listener.until_sending(())
        for second in range(30):
            listener.now_s = second
            bluez.notify(strap, gatt.HEART_RATE, heart_rate_packet(60, []))
            await listener.send(gatt.BATTERY_LEVEL, bytes([89 - second]), StrapState)  # so both have arrived
        await eventually(lambda: listener.received[-1].time_s == listener.now_s)
        assert listener.state.sends_intervals is False
    assert "no beat-to-beat intervals" in raised(run_pipeline(listener.received))[0].message


async def test_a_neighbours_strap_is_left_alone_even_if_it_is_connected_here(bluez, strap):
    neighbours = [FakeStrap(f"A0:9E:1A:00:00:0{n}", f"Polar H10 C0FFEE0{n}", signal_dbm=-30) for n in (2, 3)]
    bluez.straps[:0] = neighbours
    bluez.connect(neighbours[0])
    strap.is_advertising = False
    async with Listener(bluez, strap, scan_s=0.2) as listener:
        await listener.until_problem("out of range")
        strap.is_advertising = True
        await listener.until_sending()
    assert [(each.connections, each.requests, each.has_key) for each in neighbours] == [
        (1, [], False),
        (0, [], False),
    ]
    assert bluez.is_connected(neighbours[0])


@pytest.mark.parametrize(
    ("strap_id", "name", "matches"),
    [
        ("c0ffee01", "Polar H10 C0FFEE01", True),
        ("Polar H10 C0FFEE01", "Polar H10 C0FFEE01", True),
        ("a0:9e:1a:00:00:01", None, True),
        ("Polar H10", "Polar H10 C0FFEE01", False),
        ("EE01", "Polar H10 C0FFEE01", False),
        ("Heart Rate", "Heart Rate", False),
        ("", None, False),
    ],
)
def test_only_what_is_its_own_names_a_strap(strap_id, name, matches):
    assert is_strap(strap_id, "A0:9E:1A:00:00:01", name) == matches


async def test_a_refused_accelerometer_leaves_the_ecg(bluez, strap):
    strap.answers[ACCELEROMETER] = ["f0 02 02 08"]
    async with Listener(bluez, strap) as listener:
        await listener.until_sending(("ecg",))
    assert "without the accelerometer, as the strap refused it (status 8" in listener.problems()


async def test_a_stream_that_the_strap_ends_is_started_again(bluez, strap):
    async with Listener(bluez, strap) as listener:
        await listener.until_sending()
        listener.now_s = 1
        strap.streams.discard(ECG)
        bluez.notify(strap, gatt.PMD_CONTROL, bytes([1, ECG]))
        await eventually(lambda: ECG in strap.streams)
        assert (strap.starts(ACCELEROMETER), strap.connections) == (1, 1)


async def test_each_stream_has_its_own_watchdog(bluez, strap):
    async with Listener(bluez, strap) as listener:
        await listener.until_sending()
        await listener.pass_time(160, ecg=True)
        await listener.until_problem("without the accelerometer, as the strap keeps falling silent")
        assert (strap.starts(ECG), strap.starts(ACCELEROMETER), strap.streams) == (1, 3, {ECG})
        await listener.pass_time(28, ecg=True, intervals=False)
        await eventually(lambda: "StopNotify" in bluez.calls)
        await listener.pass_time(8)
        await eventually(lambda: strap.starts(ECG) == 2)
        assert strap.connections == 1


async def test_malformed_packets_are_counted_and_the_link_goes_on(bluez, strap):
    async with Listener(bluez, strap) as listener:
        await listener.until_sending()
        for characteristic in (gatt.HEART_RATE, gatt.PMD_DATA, gatt.PMD_CONTROL, gatt.BATTERY_LEVEL):
            bluez.notify(strap, characteristic, b"\xff")
        await listener.send_ecg()
        assert (listener.state.malformed_packets, strap.connections) == (4, 1)


async def test_a_draining_cell_is_a_fault_and_at_last_keeps_only_the_intervals(bluez, strap):
    async with Listener(bluez, strap) as listener:
        await listener.until_sending()
        await listener.send(gatt.BATTERY_LEVEL, bytes([2]), StrapState)
        await listener.until_sending(())
        await listener.pass_time(8)
        assert not strap.streams
    assert [alert.kind for alert in raised(run_pipeline(listener.received))] == ["battery_low"]


async def test_a_released_strap_is_stopped_and_left_in_peace(bluez, strap):
    async with Listener(bluez, strap, rest_s=3600) as listener:
        await listener.until_sending()
        listener.link.release()
        await listener.until_problem("taken off")
        await asyncio.sleep(0.3)
        assert (strap.streams, bluez.is_connected(strap), strap.connections) == (set(), False, 1)


async def test_a_killed_bluetoothd_raises_a_fault_and_the_link_recovers(bluez, strap):
    async with Listener(bluez, strap) as listener:
        await listener.until_sending()
        await listener.pass_time(4)
        await bluez.kill()
        listener.now_s += 11
        await listener.until_problem("service is not running")
        listener.now_s += 19
        await eventually(lambda: listener.received[-1].time_s == listener.now_s)
        (fault,) = raised(run_pipeline(listener.received))
        await bluez.start()
        await listener.until_sending(connections=2)
        await listener.send_ecg()
    assert (fault.kind, fault.raised_s < 4 + 30) == ("sensor_lost", True)
    assert "service is not running" in fault.message


async def test_a_machine_without_bluetooth_is_a_problem_and_not_a_crash():
    async with Listener(None, None) as listener:
        await listener.until_problem("no system D-Bus")


@pytest.mark.parametrize("adapter", [None, "hci0"])
async def test_an_adapter_that_is_off_is_named_and_waited_for(bluez, strap, adapter):
    bluez.power(False)
    async with Listener(bluez, strap, adapter=adapter) as listener:
        await listener.until_problem("Bluetooth is off")
        bluez.power(True)
        await eventually(lambda: "StartDiscovery" in bluez.calls)


async def test_pauses_between_tries_double_but_leave_time_to_be_back_within_10_s(bluez, strap, monkeypatch):
    pauses_s, real = [], Timing()

    class Recording:
        Event = asyncio.Event

        @staticmethod
        async def sleep(seconds):
            pauses_s.append(seconds)

    monkeypatch.setattr("sensors.ble.supervisor.asyncio", Recording)
    bluez.errors["StartDiscovery"] = [("org.bluez.Error.Failed", "no")] * 20
    async with Listener(
        bluez, strap, first_retry_s=real.first_retry_s, last_retry_s=real.last_retry_s
    ) as listener:
        await listener.until_sending()
    assert pauses_s[:3] == [0.5, 1, 2]
    assert max(pauses_s) <= 5


@pytest.mark.long
async def test_a_real_h10_recording_gives_the_same_beats_over_the_link_as_from_the_file(bluez, strap, data):
    path = data / "h10/detectpvc/polar_h10.converted.csv"
    rows = read_csv(path)
    stamps_ns = np.array([int(row["time"]) for row in rows])
    stamps_ns -= stamps_ns[0]
    samples_uv, rr_ms = np.round(column(rows, "ecg") * 1000).astype(int), column(rows, "rr")
    async with Listener(bluez, strap, first_frame_s=1e6) as listener:
        await listener.until_sending()
        for start in range(0, len(rows), 73):
            frame = slice(start, start + 73)
            listener.now_s = stamps_ns[frame][-1] / 1e9 + 1
            packet = ecg_packet(UNSET_CLOCK_NS + int(stamps_ns[frame][-1]), samples_uv[frame].tolist())
            await listener.send(gatt.PMD_DATA, packet, EcgChunk)
            if intervals := [rr for rr in rr_ms[frame] if rr > 0]:
                await listener.send(gatt.HEART_RATE, heart_rate_packet(80, intervals), StrapBeat)
    live, from_file = (
        of_type(run_pipeline(source), LabelledBeat) for source in (listener.received, Recording(path))
    )
    assert len(live) > 790
    assert [item.label for item in live] == [item.label for item in from_file]
    live_s, file_s = ([item.beat.time_s for item in items] for items in (live, from_file))
    assert np.subtract(live_s, 1) == pytest.approx(file_s, abs=0.001)
