"""What differs between straps with raw streams. Any other is read by the Heart Rate Service alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from sensors import profiles
from sensors.ble.client import Client
from sensors.discovery import gathered
from sensors.wire.streams import Stream

OnEnded = Callable[[frozenset[Stream]], None]


class StreamRefusedError(Exception):
    """The strap's reason, in words."""


class RawFrame(NamedTuple):
    stream: Stream
    last_sample_ns: int  # on the strap's clock
    samples: NDArray[Any]  # ECG: whole µV. Accelerometer: rows of x, y, z in milli-g


# From a characteristic, its packet, and the factors with which the streams were started.
Parser = Callable[[str, bytes, Mapping[Stream, float]], RawFrame | None]


class StreamControl(Protocol):
    """Starts and stops streams on one connection."""

    async def subscribe(self) -> None: ...

    async def start(self, stream: Stream) -> float:
        """Returns the factor for the parser, or raises `StreamRefusedError`."""

    async def stop(self, stream: Stream) -> None: ...


@dataclass(frozen=True)
class Profile:
    """One make of strap: its characteristics, and how to work them."""

    name: str  # part of the name that it advertises
    service: str  # that holds the next two; a browser must ask for it by name
    control: str  # the characteristic that takes requests
    data: str  # and the one that sends frames
    rates_hz: Mapping[Stream, float]
    needs_bond: bool
    without_streams: str  # what to say of one that lacks `control`
    new_control: Callable[[Client, OnEnded], StreamControl]
    new_parser: Callable[[], Parser]
    stream_of: Callable[[bytes], Stream | None]  # of a packet on `data`


@cache
def all_profiles() -> list[Profile]:
    return gathered(profiles, "PROFILE")


def least_ecg_rate_hz() -> float:
    return min(each.rates_hz[Stream.ECG] for each in all_profiles())


def profile_named(advertised: str | None) -> Profile | None:
    return next((profile for profile in all_profiles() if profile.name in (advertised or "")), None)
