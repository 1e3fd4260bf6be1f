"""Pulse oximeters. None has been tried on hardware."""

from collections.abc import Callable, Sequence
from functools import partial

from sensors.ble.companion import Companion, Values
from sensors.readings import OXIMETER
from sensors.wire import oximeters as wire

_oximeter = partial(Companion, OXIMETER, without_reading="it has slipped off, or cannot find a pulse")


def _named(read: Callable[[bytes], Sequence[wire.Oximetry]]) -> Callable[[bytes], Sequence[Values]]:
    return lambda packet: [each._asdict() for each in read(packet)]


# The newer ring comes first, as it may show the older service too, which is then dead.
COMPANIONS = [
    _oximeter(
        wire.NEW_SERVICE,
        wire.NEW_NOTIFY,
        lambda: _named(wire.RingReader(wire.NEW_MARK)),
        ("O2Ring S", "S8-AW", "T8520_"),
        wire.NEW_WRITE,
        wire.new_opening,
        wire.new_poll,
    ),
    _oximeter(
        wire.OLD_SERVICE,
        wire.OLD_NOTIFY,
        lambda: _named(wire.RingReader(wire.OLD_REPLY)),
        ("O2Ring", "O2 ", "O2M", "SleepU", "KidsO2", "BabyO2", "Oxylink"),
        wire.OLD_WRITE,
        poll=wire.old_poll,
    ),
    _oximeter(wire.PLX_SERVICE, wire.PLX_CONTINUOUS, lambda: _named(lambda packet: [wire.parse_plx(packet)])),
]
