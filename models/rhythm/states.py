"""The states of an ECG, and what the network that tells them apart takes and gives."""

from dataclasses import dataclass
from enum import StrEnum

NETWORK_FILE = "ecg_state.onnx"
RATE_HZ = 130
SUMMARY_SIZE = 48  # the numbers in which the network sums up a second
JUDGED_S = 2  # a state speaks of this much ECG, up to the end of its second


class EcgState(StrEnum):
    """In the order of the network's outputs."""

    BEATS = "beats"
    FLAT = "flat"  # no QRS, where one would have shown. P waves may go on
    FIBRILLATION = "fibrillation"  # ventricular; or flutter
    TACHYCARDIA = "tachycardia"  # ventricular: fast, wide beats unlike the wearer's own
    MUSCLE = "muscle"
    MOVEMENT = "movement"
    OFF_BODY = "off_body"


VENTRICULAR = (EcgState.FIBRILLATION, EcgState.TACHYCARDIA)
SILENT = (EcgState.FLAT, EcgState.OFF_BODY)  # no heart, and no living body, shows in these


@dataclass(slots=True)
class EcgSecond:
    state: EcgState
    probabilities: dict[EcgState, float]
    swing_uv: float  # from the lowest sample to the highest
    muscle_uv: float  # the median size above 20 Hz, to which a QRS is too brief to add
    size_uv: float = 0.0  # the median size at all frequencies
