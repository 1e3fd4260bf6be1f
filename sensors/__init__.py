"""Turns a radio, a file or a simulation into timed samples."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sensors.readings import AccelerationChunk, EcgChunk, Measurement, StrapBeat, StrapState
    from sensors.strap.decoder import StrapDecoder
    from sensors.strap.events import LinkChange, Notification

__all__ = [
    "AccelerationChunk",
    "EcgChunk",
    "LinkChange",
    "Measurement",
    "Notification",
    "StrapBeat",
    "StrapDecoder",
    "StrapState",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(name)
    # Only now, so that `--help` needs no numpy.
    homes = map(import_module, ("sensors.readings", "sensors.strap.events", "sensors.strap.decoder"))
    return next(getattr(home, name) for home in homes if hasattr(home, name))
