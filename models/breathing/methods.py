"""The ways of finding breathing that a user can choose between."""

from collections.abc import Callable

from models.breathing import muscle, subtraction
from models.breathing.beat_sources import QrsSource, RhythmSource
from models.breathing.chest import ChestSource
from models.breathing.muscle import MuscleSource
from models.breathing.source import Source
from models.breathing.subtraction import SubtractionSource

FUSED = "fused"
METHODS: dict[str, Callable[[], list[Source]]] = {
    FUSED: lambda: [QrsSource(), RhythmSource(), ChestSource(), MuscleSource(muscle.integrate)],
    "muscle-lowpass": lambda: [MuscleSource(muscle.low_pass)],
    "muscle-integral": lambda: [MuscleSource(muscle.integrate)],
    "muscle-cancel": lambda: [MuscleSource(muscle.cancel_qrs)],
    "subtraction-hilbert": lambda: [SubtractionSource(subtraction.hilbert_envelope)],
    "subtraction-difference": lambda: [SubtractionSource(subtraction.difference_envelope)],
}


def why_unsuited(method: str, rate_hz: float | None, low_pass_hz: float | None = None) -> str | None:
    """For an ECG of that rate or, with None, for intervals alone."""
    if method == FUSED:
        return None
    if rate_hz is None:
        return f"{method} needs an ECG, and this is a list of intervals"
    if method.startswith("muscle") and rate_hz < muscle.LOWEST_RATE_HZ:
        return (
            f"{method} measures above {muscle.HIGH_PASS_HZ} Hz, so it needs an ECG sampled at "
            f"{muscle.LOWEST_RATE_HZ} Hz or more, and this one is at {rate_hz:.0f} Hz"
        )
    if method.startswith("muscle") and not muscle.is_passed_by(low_pass_hz):
        return (
            f"{method} measures above {muscle.HIGH_PASS_HZ} Hz, "
            f"and the strap's filter ends at {low_pass_hz:g} Hz"
        )
    return None


def sources_for(method: str, low_pass_hz: float | None) -> list[Source]:
    """Above a low-pass filter there is only the converter's noise."""
    is_open = muscle.is_passed_by(low_pass_hz)
    return [each for each in METHODS[method]() if is_open or not isinstance(each, MuscleSource)]
