"""Real ECGs to learn from. Experts marked the rhythms and alarms; the rest is model-labelled."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from models.beats.beat import Beat
from models.beats.conditioning import Cleaner
from models.beats.network_detector import NetworkDetector
from models.rhythm.classifier import muscle_taps
from models.rhythm.states import JUDGED_S, RATE_HZ
from models.signals.arrays import Floats
from models.training.ecg_records import SOURCE_RATE_HZ, resampled
from models.training.ecg_state import labels as label
from models.training.ecg_state.labels import Labels
from models.training.emergency_records import ALARM_S, RhythmRecord, rhythm_records

DATABASES = ("vfdb", "cudb", "cinc2015", "mitdb", "nsrdb", "afpdb", "seizeit2-ictal")
LABELS_HZ = 5
USUAL_S = 5
SPLICE_S = 2  # of seizeit2-ictal, only what follows the stitched lead-in by this much is used
RHYTHM_LABELS = {
    "VF": label.FIBRILLATION,
    "VFIB": label.FIBRILLATION,
    "VFL": label.VENTRICULAR,
    "VT": label.VENTRICULAR,
    "ASYS": label.FLAT | label.MOVEMENT | label.FIBRILLATION,  # often under chest compressions
    "NOISE": label.ANY,
}

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Source:
    """One lead of one record."""

    database: str
    name: str
    fold: int
    lead_uv: Floats  # at `SOURCE_RATE_HZ`
    labels: Labels  # at `LABELS_HZ`, each for the ECG up to then
    swings_uv: Floats  # likewise
    qrs_uv: float
    usual_s: Floats  # where `USUAL_S` of plain beats end
    plain_beats: Floats  # rows of the time and the interval after
    ventricular_beats: Floats
    tachycardia_beats: Floats  # inside runs that experts confirmed
    fast_s: Floats  # of its beats at over 130 a minute

    @property
    def length_s(self) -> float:
        return len(self.lead_uv) / SOURCE_RATE_HZ

    @cached_property
    def unclear_s(self) -> Floats:
        """When no sure beat was found, yet the heart is known to have been safe."""
        return (
            np.flatnonzero((self.labels != label.BEATS) & (self.labels & label.VENTRICULAR == 0)) / LABELS_HZ
        )

    def times_s(self, labels: int) -> Floats:
        """When nothing but those states is right."""
        return np.flatnonzero(self.labels & ~labels == 0) / LABELS_HZ


def real_sources(data: Path) -> Iterator[Source]:
    for database in DATABASES:
        for record in rhythm_records(data, database):
            yield from (_source(record, lead_uv) for lead_uv in record.leads_uv)


def _source(record: RhythmRecord, lead_uv: Floats) -> Source:
    if record.database == "seizeit2-ictal":
        lead_uv = lead_uv[round((float(record.fact("onset_s")) + SPLICE_S) * record.rate_hz) :]
    strap_uv = resampled(lead_uv, record.rate_hz, RATE_HZ)
    detector, clean_uv = NetworkDetector(RATE_HZ), Cleaner(RATE_HZ)(strap_uv)
    beats = detector.push(np.arange(len(strap_uv)) / RATE_HZ, strap_uv) + detector.flush()
    swings_uv = _trailing_swing(clean_uv)
    times_s = np.arange(len(swings_uv)) / LABELS_HZ
    is_clear, is_plain = _clear_and_plain(times_s, beats)
    qrs_uv = max(50.0, float(np.median(swings_uv[is_plain] if is_plain.any() else swings_uv)))

    labels = np.where(is_clear, label.BEATS, label.BEATS | label.NOISE)
    least_share = 0.12 if record.database in ("nsrdb", "afpdb") else 0.3  # those are known to hold no stop
    labels[(swings_uv < max(25, least_share * qrs_uv)) | _is_pause(times_s, beats)] |= label.FLAT
    if record.database == "seizeit2-ictal":
        muscle_uv = _trailing_muscle(clean_uv)
        labels[muscle_uv > 10] |= label.MUSCLE
        labels[muscle_uv > 45] = label.MUSCLE
    is_true_alarm = record.name[0] in "afv" and "True alarm" in record.comments
    if is_true_alarm or record.database in ("vfdb", "cudb"):  # they hold emergencies that nobody marked
        labels[~is_plain] = label.ANY
    in_runs = _in_runs(beats)
    if record.database == "cinc2015":  # the experts judged only the alarm, and only its own kind
        is_refuted = (record.name[0] in "fv") & (np.abs(times_s - ALARM_S + 5) < 8)
        labels[(label.since_last_s(times_s + 1, in_runs[:, 0]) < 4) & ~is_refuted] |= label.VENTRICULAR
    if record.database == "afpdb":  # fast atrial fibrillation may change the beats, and then nothing tells
        labels[label.since_last_s(times_s, in_runs[:, 0]) < JUDGED_S] |= label.TACHYCARDIA
    _mark_rhythms(record, times_s, labels, strap_uv)
    is_usual = minimum_filter1d(
        is_plain & (labels == label.BEATS), USUAL_S * LABELS_HZ, origin=12, mode="constant"
    )
    return Source(
        record.database,
        record.name,
        record.fold,
        resampled(lead_uv, record.rate_hz, SOURCE_RATE_HZ),
        labels,
        swings_uv,
        qrs_uv,
        times_s[is_usual.astype(bool)],
        *_single_beats(beats, labels),
        in_runs[[_is_confirmed(record, time_s) for time_s in in_runs[:, 0]]],
        np.array([beat.time_s for beat in beats if beat.is_reliable and (beat.rr_ms or 999) < 460]),
    )


def _cleanness(beat: Beat) -> float:
    return min(beat.quality or 0, beat.shape.cleanness if beat.shape else 0)


def _trailing_swing(clean_uv: Floats) -> Floats:
    size = JUDGED_S * RATE_HZ + 1
    highest, lowest = (
        each(clean_uv, size, origin=size // 2) for each in (maximum_filter1d, minimum_filter1d)
    )
    return np.asarray((highest - lowest)[:: RATE_HZ // LABELS_HZ], np.float64)


def _trailing_muscle(clean_uv: Floats) -> Floats:
    size = JUDGED_S * RATE_HZ + 1
    sizes_uv = np.abs(np.convolve(clean_uv, muscle_taps(), "same"))
    return np.asarray(median_filter(sizes_uv, size, origin=size // 2)[:: RATE_HZ // LABELS_HZ], np.float64)


def _clear_and_plain(times_s: Floats, beats: list[Beat]) -> tuple[Flags, Flags]:
    """Where only sure beats were just found; and where, too, none was ventricular or very early."""

    def is_recent(chosen: list[Beat], within_s: float) -> Flags:
        return label.since_last_s(times_s, np.array([beat.time_s for beat in chosen])) < within_s

    sure = [beat for beat in beats if _cleanness(beat) > 0.6]
    doubtful = [beat for beat in beats if not beat.is_clean]
    odd = [beat for beat in beats if beat.is_ventricular or (beat.rr_ms or 0) < 400]
    is_clear = is_recent(sure, JUDGED_S - label.LEEWAY_S) & ~is_recent(doubtful, JUDGED_S)
    return is_clear, is_clear & ~is_recent(odd, JUDGED_S)


def _is_pause(times_s: Floats, beats: list[Beat]) -> Flags:
    """No beat at all, between two that are clear."""
    is_pause = np.zeros(len(times_s), bool)
    for beat in beats:
        if beat.is_clean and beat.rr_ms and 1800 < beat.rr_ms < 8000:
            is_pause |= (times_s > beat.time_s - beat.rr_ms / 1000 + 1.8) & (times_s < beat.time_s + 0.3)
    return is_pause


def _mark_rhythms(record: RhythmRecord, times_s: Floats, labels: Labels, strap_uv: Floats) -> None:
    marked = np.zeros(len(times_s), np.int64)
    for span in record.rhythms:
        marked[(times_s >= span.start_s) & (times_s < span.end_s)] = RHYTHM_LABELS.get(span.name, 0)
    is_marked = marked > 0
    labels[is_marked] = marked[is_marked]
    # A shock, or the resuscitation, drives the amplifier against its limits.
    is_stuck = minimum_filter1d(np.abs(np.diff(strap_uv, 2)) < 3, 13) & (np.abs(strap_uv[2:]) > 4000)
    labels[is_marked & (label.since_last_s(times_s, np.flatnonzero(is_stuck) / RATE_HZ) < 3)] = label.ANY
    changes_s = times_s[1:][marked[1:] != marked[:-1]]
    is_changing = label.since_last_s(times_s + 0.5, changes_s) < JUDGED_S + 0.5
    labels[is_changing] = (label.lingering(labels, 3 * LABELS_HZ) | np.roll(labels, -LABELS_HZ))[is_changing]


def _in_runs(beats: list[Beat]) -> Floats:
    """The time of each fast ventricular beat between two others, and the interval after it."""
    is_fast = [beat.is_ventricular and 250 < (beat.rr_ms or 0) < 580 for beat in beats]
    rows = [
        (beat.time_s, beats[index + 1].time_s - beat.time_s)
        for index, beat in enumerate(beats[:-3])
        if index and is_fast[index] and is_fast[index + 1] and beats[index - 1].is_ventricular
    ]
    return np.array(rows).reshape(-1, 2)


def _is_confirmed(record: RhythmRecord, time_s: float) -> bool:
    if record.comments[:2] == ["Ventricular_Tachycardia", "True alarm"]:
        return ALARM_S - 15 < time_s < ALARM_S + 2
    return any(span.name == "VT" and span.start_s < time_s < span.end_s for span in record.rhythms)


def _single_beats(beats: list[Beat], labels: Labels) -> tuple[Floats, Floats]:
    """Clean beats with room around them, from which other rhythms can be built."""
    rows: tuple[list[tuple[float, float]], ...] = ([], [])
    for beat, following in pairwise(beats[2:-2]):
        after_s = following.time_s - beat.time_s
        is_clean = _cleanness(beat) > 0.7 and labels[int(beat.time_s * LABELS_HZ)] & label.BEATS
        is_sure = beat.shape is not None and not 0.1 < beat.shape.ventricular < 0.9
        if is_clean and is_sure and 0.5 < after_s < 2.5 and (beat.rr_ms or 0) > 400:
            rows[beat.is_ventricular].append((beat.time_s, after_s))
    return np.array(rows[0]).reshape(-1, 2), np.array(rows[1]).reshape(-1, 2)
