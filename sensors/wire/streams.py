"""The raw streams that a strap may offer."""

from enum import IntEnum


class Stream(IntEnum):
    """Numbered as Polar numbers them."""

    ECG = 0
    ACCELEROMETER = 2
