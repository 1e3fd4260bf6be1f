"""What differs between straps with raw streams. Any other is read by the Heart Rate Service alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

from sensors import profiles
from sensors.discovery import gathered
from sensors.strap.control import StrapControl
from sensors.wire.heart_rate import HeartRateMeasurement
from sensors.wire.streams import Facts, RawFrame, Stream

# From a characteristic, its packet, and the factors with which the streams were started.
Parser = Callable[[str, bytes, Mapping[Stream, float]], RawFrame | HeartRateMeasurement | Facts | None]


@dataclass(frozen=True)
class Profile:
    """One make of strap: its characteristics, and how to work them."""

    name: str  # how the name that it advertises begins
    service: str  # that holds the next two; a browser must ask for it by name
    control: str  # the characteristic that takes requests
    data: str  # and the one that sends frames
    without_streams: str  # what to say of one that lacks `control`
    new_control: type[StrapControl]
    parse: Parser
    streams: tuple[Stream, ...] = tuple(Stream)
    needs_bond: bool = False
    has_short_frames: bool = False
    low_pass_hz: float | None = None  # of its ECG, until it says otherwise


@cache
def all_profiles() -> list[Profile]:
    return gathered(profiles, "PROFILE")


def profile_named(advertised: str | None) -> Profile | None:
    return next((each for each in all_profiles() if (advertised or "").startswith(each.name)), None)
