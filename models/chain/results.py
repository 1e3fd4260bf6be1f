"""What the chain gives besides its models' own results."""

from dataclasses import dataclass
from typing import Literal

from models.activity import Activity
from models.hrv import Hrv


@dataclass(frozen=True, slots=True)
class Gap:
    """A stretch without ECG, without beats, or in which no alarm could have been raised."""

    missing: Literal["ecg", "beats", "watch"]
    start_s: float
    end_s: float
    cause: str | None


@dataclass(frozen=True, slots=True)
class Minute:
    """One minute's results, decided a little after its end."""

    start_s: float
    coverage: float  # the share of it that reliable intervals fill
    heart_rate_bpm: float | None
    irregular_rhythm: bool | None
    apnea: bool | None
    apnea_probability: float | None
    hrv: Hrv | None  # over the three minutes that end with it
    activity: Activity | None
    is_mostly_irregular: bool = False  # however little of it is known
