"""Names the disturbance that begins at a suspect interval, or finds that it is real."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

from models.beats.beat import Beat
from models.rr.rhythm import Rhythm
from models.rr.series import Label

MIN_PREMATURITY = 0.18
MIN_PREMATURITY_OF_ODD_SHAPE = 0.05
WOBBLES_OF_PREMATURITY = 3.0
ODD_SHAPE_LIKENESS = 0.85
USUAL_SHAPE_LIKENESS = 0.95
NEAR = 0.2  # how far from the level an interval still counts as the same rhythm
GROSS = 0.3
MOST_MISSED_BEATS = 4
LONGEST_RUN = 4
SHORTEST_RR_MS = 200.0
LONGEST_RR_WITHOUT_ECG_MS = 3000.0


class Repair(Enum):
    """How disturbed intervals are replaced. The first three name an autoencoder."""

    PVC = "pvc"
    PAC = "pac"
    MISSED = "missed"
    EVEN = "even"
    DROP = "drop"


@dataclass(frozen=True, slots=True)
class Disturbance:
    repair: Repair
    labels: tuple[Label, ...]  # for the beat that ends each disturbed interval
    replacements: int


def has_odd_shape(beat: Beat) -> bool:
    return beat.shape is not None and beat.is_reliable and beat.shape.likeness < ODD_SHAPE_LIKENESS


def diagnose(rhythm: Rhythm, beats: Sequence[Beat], rr_ms: Sequence[float]) -> Disturbance | None:
    """`beats` end the intervals `rr_ms`, of which the first is the suspect."""
    for explain in (_missed_beats, _extra_beat, _premature_beat, _disturbed_run, _impossible):
        if found := explain(rhythm, beats, rr_ms):
            return found
    return None


def _is_near(rr_ms: float, level_ms: float) -> bool:
    return abs(rr_ms - level_ms) < NEAR * level_ms


def _resumes(level_ms: float, following_ms: Sequence[float]) -> bool:
    """Whether the old rhythm comes back. If it does not, the change is real."""
    return any(_is_near(rr, level_ms) for rr in following_ms[:3])


def _is_on_good_ecg(beat: Beat) -> bool:
    return beat.shape is not None and beat.is_reliable


def _ectopic_label(beat: Beat, by_timing: Label) -> Label:
    if has_odd_shape(beat):
        return Label.PVC
    is_usual = beat.shape is not None and beat.shape.likeness > USUAL_SHAPE_LIKENESS
    return Label.PAC if is_usual else by_timing


def _missed_beats(rhythm: Rhythm, beats: Sequence[Beat], rr_ms: Sequence[float]) -> Disturbance | None:
    level_ms = rhythm.level_ms
    count = round(rr_ms[0] / level_ms)
    if not 2 <= count <= MOST_MISSED_BEATS + 1 or _is_on_good_ecg(beats[0]):  # a seen pause is real
        return None
    if _is_near(rr_ms[0] / count, level_ms) and _resumes(level_ms, rr_ms[1:]):
        return Disturbance(Repair.MISSED if count == 2 else Repair.EVEN, (Label.NORMAL,), count)
    return None


def _extra_beat(rhythm: Rhythm, beats: Sequence[Beat], rr_ms: Sequence[float]) -> Disturbance | None:
    level_ms = rhythm.level_ms
    # A pause after two short intervals makes them a couplet.
    if len(rr_ms) < 3 or max(rr_ms[:2]) > 0.85 * level_ms or rr_ms[2] > (1 + GROSS) * level_ms:
        return None
    if _is_near(rr_ms[0] + rr_ms[1], level_ms) and _resumes(level_ms, rr_ms[2:4]):
        # On a good ECG an odd complex between two on-time beats is an interpolated PVC.
        label = Label.PVC if has_odd_shape(beats[0]) else Label.ARTIFACT
        return Disturbance(Repair.EVEN, (label, Label.NORMAL), 1)
    return None


def _premature_beat(rhythm: Rhythm, beats: Sequence[Beat], rr_ms: Sequence[float]) -> Disturbance | None:
    if len(rr_ms) < 2:
        return None
    early_ms, next_ms = rr_ms[:2]
    level_ms = rhythm.level_ms
    needed = max(MIN_PREMATURITY, WOBBLES_OF_PREMATURITY * rhythm.wobble)
    if has_odd_shape(beats[0]):
        needed = MIN_PREMATURITY_OF_ODD_SHAPE
    before_ms = (level_ms + min(level_ms, rhythm.recent_ms[-1])) / 2
    if early_ms > (1 - needed) * (before_ms + min(next_ms, 1.1 * before_ms)) / 2:
        return None
    if early_ms > (1 - 0.7 * needed) * min(before_ms, next_ms):  # a step, not a notch
        return None
    usual_ms = level_ms
    if len(rr_ms) > 2 and _is_near(rr_ms[2], level_ms):
        usual_ms = (level_ms + rr_ms[2]) / 2
    is_compensated = next_ms - usual_ms > 0.45 * (usual_ms - early_ms)
    if is_compensated and abs((early_ms + next_ms) / 2 - level_ms) < GROSS * level_ms:
        return Disturbance(Repair.PVC, (_ectopic_label(beats[0], Label.PVC), Label.NORMAL), 2)
    if next_ms > (1 - NEAR) * level_ms:
        return Disturbance(Repair.PAC, (_ectopic_label(beats[0], Label.PAC),), 1)
    return None


def _disturbed_run(rhythm: Rhythm, beats: Sequence[Beat], rr_ms: Sequence[float]) -> Disturbance | None:
    """A few wild intervals that add up to whole beats of the rhythm on both sides: a couplet, or noise."""
    level_ms = rhythm.level_ms
    if abs(rr_ms[0] - level_ms) < max(GROSS, WOBBLES_OF_PREMATURITY * rhythm.wobble) * level_ms:
        return None
    length = next((n for n in range(1, len(rr_ms)) if _is_near(rr_ms[n], level_ms)), 0)
    run_ms = rr_ms[:length]
    if not 2 <= length <= LONGEST_RUN or min(run_ms) > level_ms:  # slowing alone may be real
        return None
    if rr_ms[0] > level_ms and _is_on_good_ecg(beats[0]):
        return None
    count = round(sum(run_ms) / level_ms)
    if not 1 <= count <= length + 1 or not _is_near(sum(run_ms) / count, level_ms):
        return None
    if max(run_ms) < level_ms and all(map(_is_on_good_ecg, beats[:length])):  # a burst of fast beats
        return None
    labels = [_ectopic_label(beat, Label.ARTIFACT) for beat in beats[: length - 1]]
    return Disturbance(Repair.EVEN, (*labels, Label.NORMAL), count)


def _impossible(rhythm: Rhythm, beats: Sequence[Beat], rr_ms: Sequence[float]) -> Disturbance | None:
    too_long = rr_ms[0] > LONGEST_RR_WITHOUT_ECG_MS and not _is_on_good_ecg(beats[0])
    if too_long or rr_ms[0] < SHORTEST_RR_MS:
        return Disturbance(Repair.DROP, (Label.ARTIFACT,), 0)
    return None
