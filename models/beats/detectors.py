"""The beat detectors that a user can choose between."""

from collections.abc import Callable
from typing import Protocol

from models.beats.beat import Beat
from models.beats.network_detector import NetworkDetector
from models.beats.template_detector import TemplateDetector
from models.signals.arrays import Floats


class BeatDetector(Protocol):
    """For one unbroken stream, after its opening transient."""

    settled_s: float  # every beat before this time has been returned

    def push(self, times_s: Floats, ecg_uv: Floats) -> list[Beat]: ...

    def flush(self) -> list[Beat]: ...


# Each is made from a sampling rate in Hz.
DETECTORS: dict[str, Callable[[float], BeatDetector]] = {
    "network": NetworkDetector,
    "template": TemplateDetector,
}
