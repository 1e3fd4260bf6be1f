"""A timeline's beats and seconds, as the passes of `measures` fill them in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from models.activity import Activity, ChestSecond
from models.arrays import Floats
from models.beats.beat import Beat
from models.breathing.monitor import Breathing, Stillness
from models.breathing.wave import Breath, WavePiece
from models.chain.results import Minute
from models.chain.timeline import Second
from models.ecg_state.recorder import RecorderFault
from models.ecg_state.rhythm import EcgRhythm
from models.pulse import Pulse
from models.removal import Wear
from models.rr.series import Result


@dataclass(slots=True)
class HeartSigns:
    """What the ECG and the beats show of the heart, and of whether the strap is on."""

    rhythm: EcgRhythm
    rate_bpm: float | None  # None unless it can be relied on
    unseen_s: float  # since the heart was last seen at work, in the ECG or by a sure beat
    hidden_s: float  # how much of that noise hid it, with muscle activity counting for little
    wear: Wear
    is_certainly_off: bool
    is_convulsing: bool
    is_changing_steeply: bool
    has_had_ecg: bool
    has_ecg: bool = False  # in this second, and of the body
    recorder_fault: RecorderFault | None = None
    is_witnessed: bool = False  # the strap's own intervals show the heart, whatever the ECG does
    is_calm: bool = False  # the heart can be seen, and has not sped up
    usual_muscle_uv: float | None = None


@dataclass(frozen=True, slots=True)
class Recalled:
    """What was usual before a restart. It goes ahead of the first step."""

    muscle_uv: float


@dataclass(slots=True)
class BeatStep:
    beat: Beat  # as it is used
    is_false: bool  # it is no beat at all
    is_suspect: bool  # it came in what may be a ventricular rhythm
    results: Sequence[Result] = ()  # what correction has now decided, which may be of earlier beats


@dataclass(slots=True)
class SecondStep:
    second: Second
    pulse: Pulse
    heart: HeartSigns
    results: Sequence[Result] = ()
    chest: ChestSecond | None = None
    activity: Activity | None = None  # of the last half minute
    breathing: Breathing | None = None  # the latest
    stillness: Stillness | None = None
    of_breathing: Sequence[Breathing | WavePiece | Breath] = ()  # what is new
    minutes: Sequence[Minute] = ()  # that have now been decided
    precursor_row: Floats | None = None  # every few seconds


@dataclass(slots=True)
class End:
    """The last step, at which whatever waits is decided."""

    time_s: float
    results: Sequence[Result] = ()
    minutes: Sequence[Minute] = ()


Step = BeatStep | SecondStep | End
# Each also hands on, in its place, whatever is none of its business.
Pass = Callable[[list[object]], list[object]]


def found_in(step: Step) -> Sequence[Result | Breathing | WavePiece | Breath | Minute]:
    """What is to be kept."""
    if isinstance(step, SecondStep):
        return (*step.results, *step.of_breathing, *step.minutes)
    return (*step.results, *step.minutes) if isinstance(step, End) else step.results
