import json
import struct
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensors.simulator.oximeter import new_reply, old_reply
from sensors.wire import oximeters as wire
from sensors.wire.gatt import MalformedPacketError

RINGS = st.sampled_from([(wire.OLD_REPLY, old_reply), (wire.NEW_MARK, new_reply)])


def test_the_requests_are_the_known_ones():
    greeting, set_up = wire.new_opening(1_800_000_000)
    known = "aa17e8000000001b", "a504fb0000000093", "a510ef000001000007"
    assert (wire.old_poll(7).hex(), wire.new_poll(256).hex(), set_up.hex()) == known
    assert (greeting[:3].hex(), len(greeting)) == ("a5ff00", 24)


def test_packets_that_others_captured(data):
    rows = [*map(json.loads, (data / "oximeter_frames.jsonl").read_text().splitlines())]
    readers = {
        "plx": wire.parse_plx,
        "o2ring": lambda payload: wire.RingReader(0x55)(wire.frame(0x55, 0, payload))[0],
        "o2ring_s": lambda payload: wire.RingReader(0xA5)(wire.frame(0xA5, 4, payload, kind=1))[0],
    }
    measured = [row for row in rows if "spo2" in row["expected"]]
    assert [readers[row["protocol"]](bytes.fromhex(row["hex"])) for row in measured] == [
        tuple(map(row["expected"].get, ("spo2", "pulse", "battery"))) for row in measured
    ]
    assert len(measured) == 3


@pytest.mark.parametrize(
    ("packet", "found"),
    [
        (struct.pack("<BHH", 0, 0xF3CF, 0xF262), (97.5, 61)),
        (struct.pack("<BHH", 0, 0x07FF, 60), (None, None)),
        (struct.pack("<BHH", 0, 97, 0x0800), (97, None)),
        (struct.pack("<BHH8xH", 7, 97, 60, 1 << 5), (97, 60)),
        (struct.pack("<BHH8xH", 7, 97, 60, 1 << 15), (None, None)),
        (struct.pack("<BHHHx", 8, 97, 60, 1 << 11), (None, None)),
        (struct.pack("<BHHHx", 8, 70, 60, 1 << 5), (70, 60)),  # low perfusion must not hide a fall
    ],
)
def test_a_standard_measurement_counts_unless_it_is_doubted(packet, found):
    assert wire.parse_plx(packet)[:2] == found


@given(RINGS, st.lists(st.integers(0, 255), min_size=1, max_size=4), st.integers(3, 200))
def test_replies_come_out_however_they_are_cut(ring, percents, size):
    read, stream = wire.RingReader(ring[0]), b"".join(map(ring[1], percents))
    found = [each for start in range(0, len(stream), size) for each in read(stream[start : start + size])]
    assert [each.spo2_percent for each in found] == [each if 0 < each <= 100 else None for each in percents]


@given(RINGS, st.lists(st.binary(max_size=40), max_size=5))
def test_nothing_that_came_before_costs_the_next_reply(ring, packets):
    read = wire.RingReader(ring[0])
    for packet in [*packets, ring[1](50)[:20]]:
        for parse in (read, wire.parse_plx):
            with suppress(MalformedPacketError):
                parse(packet)
    assert read(ring[1](95)) == [(95, 60, 90)]


@given(RINGS, st.integers(7, 19), st.integers(0, 7))
def test_a_flipped_bit_is_refused(ring, place, bit):
    (damaged := bytearray(ring[1](95)))[place] ^= 1 << bit
    with pytest.raises(MalformedPacketError, match="damaged"):
        wire.RingReader(ring[0])(bytes(damaged))
