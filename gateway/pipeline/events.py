"""What the pipeline tells the store and the channels."""

from dataclasses import dataclass
from typing import Literal

from gateway.alerts.alert import Alert
from models.activity import Activity
from models.breathing.monitor import Breathing
from models.breathing.wave import Breath, WavePiece
from models.codec.block import EcgBlock
from models.hrv import Hrv
from models.rr.series import Interval, LabelledBeat
from models.seizure.baseline import BaselineRecord
from sensors.readings import StrapState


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


@dataclass(frozen=True, slots=True)
class Vitals:
    """The present values, every few seconds. None is unknown."""

    time_s: float
    heart_rate_bpm: float | None
    breathing_rate_bpm: float | None
    hrv: Hrv | None
    signal_quality: float | None


@dataclass(frozen=True, slots=True)
class TakenOff:
    """The strap is clearly off the body, and its link may be let go."""

    time_s: float


Event = (
    TakenOff
    | EcgBlock
    | LabelledBeat
    | Interval
    | Breathing
    | Breath
    | WavePiece
    | Minute
    | Gap
    | Vitals
    | StrapState
    | Alert
    | BaselineRecord
)
