from sensors.readings import StrapState
from sensors.simulator.packets import heart_rate_packet
from sensors.strap.decoder import StrapDecoder
from sensors.strap.events import LinkChange, Notification
from sensors.wire import gatt
from tests.support.signals import of_type


def test_a_malformed_packet_is_counted_and_the_next_is_read():
    decoder = StrapDecoder()
    assert decoder.decode(Notification(1, gatt.PMD_DATA, b"\x00\x01")) == []
    assert decoder.decode(Notification(2, gatt.HEART_RATE, heart_rate_packet(60, [1000])))[-1].rr_ms == 1000
    assert decoder.malformed_packets == 1


def test_the_state_is_reported_when_it_changes_and_only_then():
    decoder = StrapDecoder()
    events = [LinkChange(0, True)]
    events += [Notification(n, gatt.HEART_RATE, heart_rate_packet(60, [], n < 3)) for n in (1, 2, 3)]
    states = of_type([reading for event in events for reading in decoder.decode(event)], StrapState)
    assert [(state.time_s, state.contact) for state in states] == [(0, None), (1, True), (3, False)]
