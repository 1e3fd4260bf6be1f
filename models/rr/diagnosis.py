"""Names the disturbance that begins at a suspect interval, or finds that it is real."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from models.beats.beat import Beat
from models.rr.classifier import Kind
from models.rr.rhythm import Rhythm
from models.rr.series import Label
from models.signals.arrays import Floats

NEAR = 0.2  # how far from the level an interval still counts as the same rhythm
GROSS = 0.3
MOST_MISSED_BEATS = 4
LONGEST_RUN = 4
# A false repair does as much harm as a missed one, and early beats are rarer in life than in training.
_DOUBTS = np.log([3 if kind in (Kind.PVC, Kind.PAC) else 1 for kind in Kind])


class Repair(Enum):
    """How disturbed intervals are replaced. The first four name an autoencoder."""

    PVC = "pvc"
    PAC = "pac"
    MISSED = "missed"
    COUPLET = "couplet"
    EVEN = "even"  # share out their sum; for an extra beat that is exact
    DROP = "drop"


@dataclass(frozen=True, slots=True)
class Disturbance:
    repair: Repair
    labels: tuple[Label, ...]  # by timing, for the beat that ends each disturbed interval
    replacements: int


DISTURBANCES = {
    Kind.PVC: Disturbance(Repair.PVC, (Label.PVC, Label.NORMAL), 2),
    Kind.PAC: Disturbance(Repair.PAC, (Label.PAC,), 1),
    Kind.MISSED: Disturbance(Repair.MISSED, (Label.NORMAL,), 2),
    Kind.EXTRA: Disturbance(Repair.EVEN, (Label.ARTIFACT, Label.NORMAL), 1),
    Kind.COUPLET: Disturbance(Repair.COUPLET, (Label.PVC, Label.PVC, Label.NORMAL), 3),
}


def diagnose(
    rhythm: Rhythm,
    beats: Sequence[Beat],
    rr_ms: Sequence[float],
    logits: Floats,
    range_ms: tuple[float, float],
) -> Disturbance | None:
    """`beats` end the intervals `rr_ms`, of which the first is the suspect. `logits` weigh each `Kind`."""
    level_ms = rhythm.level_ms
    if beats[0].is_ventricular:
        return _ventricular(level_ms, beats, rr_ms)
    if beats[0].is_clean and rr_ms[0] > level_ms:  # a pause that the ECG saw is real
        return None
    found = DISTURBANCES.get(Kind(int((logits - _DOUBTS).argmax())))
    if found and _fits(found, level_ms, rr_ms):
        return found
    return (
        _several_missed(level_ms, rr_ms)
        or _wild_run(rhythm, beats, rr_ms)
        or impossible(beats[0], rr_ms[0], range_ms)
    )


def final_label(beat: Beat, by_timing: Label) -> Label:
    """On a good ECG, shape tells a PVC from a PAC."""
    if beat.is_ventricular:
        return Label.PVC
    return Label.PAC if by_timing is Label.PVC and beat.is_clean else by_timing


def impossible(beat: Beat, rr_ms: float, range_ms: tuple[float, float]) -> Disturbance | None:
    too_long = rr_ms > range_ms[1] and not beat.is_clean
    return Disturbance(Repair.DROP, (Label.ARTIFACT,), 0) if too_long or rr_ms < range_ms[0] else None


def _is_near(rr_ms: float, level_ms: float, within: float = NEAR) -> bool:
    return abs(rr_ms - level_ms) < within * level_ms


def _fits(found: Disturbance, level_ms: float, rr_ms: Sequence[float]) -> bool:
    """A guard on the classifier: what it proposes must join the rhythm before or, if that changed, after."""
    count = len(found.labels)
    disturbed_ms, after_ms = rr_ms[:count], rr_ms[count : count + 3]
    if found.repair is Repair.PAC:
        return disturbed_ms[0] < level_ms
    levels_ms = (level_ms, statistics.median(after_ms or [level_ms]))
    restored_ms = sum(disturbed_ms) / found.replacements
    return len(disturbed_ms) == count and any(_is_near(restored_ms, each, GROSS) for each in levels_ms)


def _ventricular(level_ms: float, beats: Sequence[Beat], rr_ms: Sequence[float]) -> Disturbance | None:
    """The shape has settled what it is; the timing says what it did to the sinus rhythm."""
    count = next((index for index, beat in enumerate(beats) if not beat.is_ventricular), len(beats))
    if count > 2 or count == len(beats):  # a run of them is a rhythm of its own
        return None
    span_ms = sum(rr_ms[: count + 1])
    labels, beats_spanned = (Label.PVC,) * count + (Label.NORMAL,), round(span_ms / level_ms)
    if (
        count == 1
        and rr_ms[0] < level_ms
        and _is_near(rr_ms[1], level_ms, 0.05)
        and span_ms < 1.75 * level_ms
    ):
        return Disturbance(Repair.PAC, (Label.PVC,), 1)  # it reset the sinus node
    if not 1 <= beats_spanned <= count + 1 or not _is_near(span_ms / beats_spanned, level_ms, GROSS):
        return None
    if beats_spanned == count + 1:
        return Disturbance(Repair.PVC if count == 1 else Repair.COUPLET, labels, beats_spanned)
    return Disturbance(Repair.EVEN, labels, beats_spanned)  # they fell between sinus beats


def _several_missed(level_ms: float, rr_ms: Sequence[float]) -> Disturbance | None:
    count = round(rr_ms[0] / level_ms)
    resumes = any(_is_near(rr, level_ms) for rr in rr_ms[1:4])  # if it does not, the change is real
    if 3 <= count <= MOST_MISSED_BEATS + 1 and _is_near(rr_ms[0] / count, level_ms) and resumes:
        return Disturbance(Repair.EVEN, (Label.NORMAL,), count)
    return None


def _wild_run(rhythm: Rhythm, beats: Sequence[Beat], rr_ms: Sequence[float]) -> Disturbance | None:
    """A few wild intervals that add up to whole beats of the rhythm on both sides: noise."""
    level_ms = rhythm.level_ms
    if _is_near(rr_ms[0], level_ms, max(GROSS, 4 * rhythm.wobble)) or beats[0].is_clean:
        return None
    length = next((n for n in range(1, len(rr_ms)) if _is_near(rr_ms[n], level_ms)), 0)
    run_ms = rr_ms[:length]
    if not 2 <= length <= LONGEST_RUN or min(run_ms) > level_ms:  # slowing alone may be real
        return None
    count = round(sum(run_ms) / level_ms)
    if not 1 <= count <= length + 1 or not _is_near(sum(run_ms) / count, level_ms):
        return None
    return Disturbance(Repair.EVEN, (Label.ARTIFACT,) * (length - 1) + (Label.NORMAL,), count)
