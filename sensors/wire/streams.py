"""The raw streams that a strap may offer, and what any strap's packets come to."""

from enum import IntEnum
from typing import Any, NamedTuple

from numpy.typing import NDArray


class Stream(IntEnum):
    """Numbered as Polar numbers them."""

    ECG = 0
    ACCELEROMETER = 2


class RawFrame(NamedTuple):
    stream: Stream
    rate_hz: float  # nominal
    last_sample_ns: int  # on the strap's clock
    samples: NDArray[Any]  # ECG: whole µV. Accelerometer: rows of x, y, z in milli-g


class Facts(NamedTuple):
    """What a strap says of itself. None leaves what was known."""

    battery_percent: int | None = None
    model: str | None = None
    firmware: str | None = None
    low_pass_hz: float | None = None
