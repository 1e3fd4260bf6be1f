"""What the pipeline tells the store and the channels."""

from dataclasses import dataclass

from gateway.alerts.alert import Alert
from gateway.alerts.machine.transitions import Transition
from models.breathing.monitor import Breathing
from models.breathing.wave import Breath, WavePiece
from models.chain.results import Gap, Minute
from models.codec.block import EcgBlock
from models.hrv import Hrv
from models.rr.series import Interval, LabelledBeat
from models.seizure.baseline import BaselineRecord
from sensors.readings import StrapState


@dataclass(slots=True)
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
    | Transition
    | BaselineRecord
)
