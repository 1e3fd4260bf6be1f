import json
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensors.simulator.packets import ecg_packet, heart_rate_packet
from sensors.wire.gatt import MalformedPacketError, parse_battery_percent, parse_text
from sensors.wire.heart_rate import HeartRateMeasurement, parse_heart_rate
from sensors.wire.pmd_control import (
    Features,
    Reply,
    Stream,
    StreamsEnded,
    parse_control,
    parse_settings,
    start_request,
)
from sensors.wire.pmd_data import acceleration_mg, parse_frame


@pytest.mark.parametrize(
    ("packet", "expected"),
    [
        ("10 3c 00 04", HeartRateMeasurement(60, None, None, (1000,))),
        ("01 2c 01", HeartRateMeasurement(300, None, None, ())),
        ("02 3c", HeartRateMeasurement(60, None, None, ())),
        ("04 3c", HeartRateMeasurement(60, False, None, ())),
        ("1f 3c 00 07 00 00 02 00 03", HeartRateMeasurement(60, True, 7, (500, 750))),
    ],
)
def test_every_flag_of_the_heart_rate_measurement(packet, expected):
    assert parse_heart_rate(bytes.fromhex(packet)) == expected


@pytest.mark.parametrize("packet", ["", "00", "01 3c", "08 3c 00", "10 3c 00"])
def test_a_short_heart_rate_measurement_is_malformed(packet):
    with pytest.raises(MalformedPacketError):
        parse_heart_rate(bytes.fromhex(packet))


def test_the_start_request_is_the_one_that_polar_documents():
    assert start_request(Stream.ECG).hex(" ") == "02 00 00 01 82 00 01 01 0e 00"


def test_an_error_reply_may_be_four_bytes_long():
    assert parse_control(bytes.fromhex("f0 02 00 05")) == Reply(2, 0, 5, False, b"")


def test_the_control_points_other_messages():
    assert parse_control(b"\x0f\x05" + bytes(15)) == Features(frozenset(Stream))
    assert parse_control(b"\x01\x02") == StreamsEnded(frozenset([Stream.ACCELEROMETER]))
    assert parse_control(bytes.fromhex("f0 01 00 00 01 00 01")) == Reply(1, 0, 0, True, b"\x00\x01")


def test_settings_of_every_width_and_the_reserved_last_byte():
    parameters = bytes.fromhex("00 02 1900 3200  04 01 03  05 01 0000003f  01")
    assert parse_settings(parameters) == {0: (25, 50), 4: (3,), 5: (0.5,)}


def acceleration_frame(frame_type, body):
    return parse_frame(struct.pack("<BQB", 2, 1, frame_type) + body)


@pytest.mark.parametrize("frame_type", [0, 1, 2])
def test_plain_acceleration_is_in_milli_g_whatever_the_factor(frame_type):
    body = b"".join(value.to_bytes(frame_type + 1, "little", signed=True) for value in (-128, 0, 127))
    assert acceleration_mg(acceleration_frame(frame_type, body), 0.5).tolist() == [[-128, 0, 127]]


@given(st.lists(st.tuples(st.integers(0, 32), st.integers(0, 6)), max_size=4), st.randoms())
def test_compressed_acceleration_round_trips(blocks, random):
    body, changes = struct.pack("<3h", -5, 0, 999), [-5, 0, 999]
    for width, count in blocks:
        values = [random.randrange(2**width) - 2**width // 2 for _ in range(3 * count)]
        bits = sum((value % 2**width) << (width * place) for place, value in enumerate(values))
        body += bytes([width, count]) + bits.to_bytes((width * len(values) + 7) // 8, "little")
        changes += values
    expected = np.cumsum(np.reshape(changes, (-1, 3)), axis=0)
    assert acceleration_mg(acceleration_frame(0x81, body), 1).tolist() == expected.tolist()
    assert acceleration_mg(acceleration_frame(0x80, body), 0.002) == pytest.approx(2 * expected)


def test_a_frame_cannot_unpack_without_bound():
    with pytest.raises(MalformedPacketError):
        acceleration_frame(0x81, bytes(6) + b"\x00\xff" * 100)


@given(st.integers(0, 2**64 - 1), st.lists(st.integers(-(2**23), 2**23 - 1), min_size=1, max_size=73))
def test_ecg_frames_round_trip(stamp_ns, samples_uv):
    frame = parse_frame(ecg_packet(stamp_ns, samples_uv))
    assert (frame.last_sample_ns, frame.samples.tolist()) == (stamp_ns, samples_uv)


@given(st.lists(st.floats(0, 60_000), max_size=9), st.sampled_from([None, True, False]))
def test_intervals_round_trip(rr_ms, contact):
    measurement = parse_heart_rate(heart_rate_packet(70, rr_ms, contact))
    assert measurement.rr_ms == pytest.approx(rr_ms, abs=0.5)
    assert measurement.contact is contact


@pytest.mark.parametrize(
    "parse", [parse_heart_rate, parse_battery_percent, parse_control, parse_frame, parse_settings, parse_text]
)
@given(packet=st.binary(max_size=240))
def test_any_bytes_give_a_value_or_the_one_error(parse, packet):
    with suppress(MalformedPacketError):
        assert parse(packet) is not None


@pytest.fixture(scope="module")
def captured(data):
    return [json.loads(line) for line in (data / "h10/frames.jsonl").read_text().splitlines()]


def of_kind(captured, *kinds):
    rows = [(bytes.fromhex(row["hex"]), row) for row in captured if row["kind"] in kinds]
    assert rows
    return rows


def test_published_heart_rate_packets(captured):
    for packet, row in of_kind(captured, "hr"):
        known = row["derived"]
        rr_ms = tuple(units * 1000 / 1024 for units in known["rr_1024"])
        assert parse_heart_rate(packet) == HeartRateMeasurement(
            known["bpm"], known["contact"], known["energy"], rr_ms
        )


def test_published_control_replies(captured):
    for packet, row in of_kind(captured, "cp_response"):
        reply = parse_control(packet)
        assert (reply.operation, reply.stream, reply.status, reply.more) == tuple(row["derived"].values())


def test_published_frames(captured):
    for packet, row in of_kind(captured, "ecg", "acc", "acc_delta"):
        frame = parse_frame(packet)
        assert frame.last_sample_ns == row["derived"]["timestamp_ns"]
        assert frame.samples.tolist() == row["derived"]["samples"]


def test_published_lists_of_settings(captured):
    listed = [
        (packet, row["expected"])
        for packet, row in of_kind(captured, "cp_response")
        if "rate_hz" in (row["expected"] or {})
    ]
    assert len(listed) == 2
    for packet, expected in listed:
        assert list(map(list, parse_settings(parse_control(packet).parameters).values())) == list(
            expected.values()
        )
    ((features, _),) = of_kind(captured, "feature_read")
    assert parse_control(features).streams == {Stream.ECG, Stream.ACCELEROMETER}
