"""Choices that the command line needs before anything heavy is imported."""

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
EcgRate = Literal[125, 128, 200, 250, 256, 500, 512]
ECG_RATES_HZ: tuple[int, ...] = get_args(EcgRate)
ADAPTER_PATTERN = r"^(hci\d{1,3}|([0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2})$"
