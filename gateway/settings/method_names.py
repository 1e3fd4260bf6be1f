"""Names that the command line needs before anything heavy is imported."""

from typing import Literal, get_args

BreathingMethod = Literal[
    "fused",
    "muscle-lowpass",
    "muscle-integral",
    "muscle-cancel",
    "subtraction-hilbert",
    "subtraction-difference",
]
BREATHING_METHODS: tuple[str, ...] = get_args(BreathingMethod)
