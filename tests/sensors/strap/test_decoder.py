import struct

from hypothesis import given
from hypothesis import strategies as st

from sensors.readings import StrapState
from sensors.simulator.packets import heart_rate_packet
from sensors.strap.decoder import StrapDecoder
from sensors.strap.events import LinkChange, Notification
from sensors.wire import gatt
from tests.support.signals import of_type, run_pipeline


def test_a_malformed_packet_is_counted_and_the_next_is_read():
    decoder = StrapDecoder()
    assert decoder.decode(Notification(1, gatt.PMD_DATA, b"\x00\x01")) == [StrapState(1, malformed_packets=1)]
    assert decoder.decode(Notification(2, gatt.HEART_RATE, heart_rate_packet(60, [1000])))[1].rr_ms == 1000
    assert decoder.malformed_packets == 1


def test_the_state_is_reported_when_it_changes_and_only_then():
    decoder = StrapDecoder()
    events = [LinkChange(0, True)]
    events += [Notification(n, gatt.HEART_RATE, heart_rate_packet(60, [], n < 3)) for n in (1, 2, 3)]
    states = of_type([reading for event in events for reading in decoder.decode(event)], StrapState)
    assert [(state.time_s, state.contact) for state in states] == [(0, None), (1, True), (3, False)]


CHARACTERISTICS = [gatt.HEART_RATE, gatt.PMD_DATA, gatt.PMD_CONTROL, gatt.BATTERY_LEVEL, gatt.MODEL]
# Random bytes seldom get past a frame's header, so some are given a true one.
headers = st.builds(
    struct.Struct("<BQB").pack,
    st.sampled_from([0, 2]),
    st.integers(0, 2**64 - 1),
    st.sampled_from([0, 1, 2, 0x80, 0x81]),
)
bodies = st.binary(max_size=60) | st.binary(min_size=216, max_size=216)
notifications = st.tuples(st.sampled_from(CHARACTERISTICS), st.binary(max_size=24)) | st.tuples(
    st.just(gatt.PMD_DATA), st.builds(bytes.__add__, headers, bodies)
)


@given(st.lists(notifications, max_size=25))
def test_no_packets_whatever_are_fatal_to_decoder_or_pipeline(sent):
    decoder = StrapDecoder()
    readings = [r for n, each in enumerate(sent) for r in decoder.decode(Notification(n / 2, *each))]
    run_pipeline(readings)
    assert decoder.decode(Notification(len(sent) + 9, gatt.HEART_RATE, heart_rate_packet(60, [1000])))
    assert all(0 <= reading.time_s < len(sent) / 2 + 3 for reading in readings)
