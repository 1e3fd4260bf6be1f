"""Beats, PVCs and P waves, by cross-validation over everyone, beside SleepECG and NeuroKit2."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import neurokit2
import numpy as np
from sleepecg.heartbeats import detect_heartbeats

from benchmarks.common import by_person, distances, matched, percent, print_table
from models.beats.detectors import BeatDetector
from models.beats.network_detector import NetworkDetector
from models.beats.template_detector import TemplateDetector
from models.rr.corrector import RrCorrector
from models.rr.series import Interval, Label, LabelledBeat
from models.signals.arrays import Floats
from models.training.ecg_records import EcgRecord, ludb, mitdb, noise_folds, qtdb, recorded_noise, resampled
from models.training.folds import fold_assets

STRAP_RATE_HZ = 130
BEAT_WITHIN_S, P_WITHIN_S = 0.15, 0.04
LONG_PR_S = 0.2  # from the P wave's peak to R
LEAD_IN_S = 30
RHYTHMS = {"(AFIB": "Atrial fibrillation", "(N": "Sinus rhythm"}

Counts = Iterator[tuple[str, tuple[int, int]]]  # a figure's name, its part and its whole


@dataclass
class Marks:
    beats_s: Floats
    pvcs_s: Floats | None = None
    p_waves_s: Floats | None = None
    irregular_s: Floats = field(default_factory=lambda: np.empty(0))


# From an ECG in µV, its rate, the person's fold, and whether P waves are wanted.
System = Callable[[Floats, int, int, bool], Marks]


def _ours(detector: BeatDetector, ecg_uv: Floats, rate_hz: int) -> Marks:
    corrector = RrCorrector()
    beats = detector.push(np.arange(len(ecg_uv)) / rate_hz, ecg_uv) + detector.flush()
    results = [result for beat in beats for result in corrector.push(beat)] + corrector.flush()
    labelled = [each for each in results if isinstance(each, LabelledBeat)]
    return Marks(
        np.array([beat.time_s for beat in beats]),
        np.array([each.beat.time_s for each in labelled if each.label is Label.PVC]),
        np.array([beat.p_time_s for beat in beats if beat.p_time_s]),
        np.array([each.time_s for each in results if isinstance(each, Interval) and each.irregular]),
    )


def _with_neurokit(ecg_uv: Floats, rate_hz: int, _: int, wants_p_waves: bool) -> Marks:
    with warnings.catch_warnings(action="ignore"):
        if not wants_p_waves:  # the first two steps of `ecg_process`; the rest is slow, and moves no beat
            found = neurokit2.ecg_peaks(
                neurokit2.ecg_clean(ecg_uv, rate_hz), rate_hz, correct_artifacts=True
            )[1]
            return Marks(found["ECG_R_Peaks"] / rate_hz)
        found = {"ECG_R_Peaks": np.empty(0), "ECG_P_Peaks": []}
        with suppress(ValueError, IndexError):  # it refuses a record with few beats
            found = neurokit2.ecg_process(ecg_uv, rate_hz)[1]
    p_waves_s = np.array(found["ECG_P_Peaks"], float) / rate_hz
    return Marks(found["ECG_R_Peaks"] / rate_hz, p_waves_s=p_waves_s[np.isfinite(p_waves_s)])


SYSTEMS: dict[str, System] = {
    "heartgate, `network`": lambda ecg, hz, fold, _: _ours(NetworkDetector(hz, fold_assets(fold)), ecg, hz),
    "heartgate, `template`": lambda ecg, hz, *_: _ours(TemplateDetector(hz), ecg, hz),
    "SleepECG": lambda ecg, hz, *_: Marks(detect_heartbeats(ecg, hz) / hz),
    "NeuroKit2's `ecg_process`": _with_neurokit,
}


def _with_noise(ecg_uv: Floats, beats_s: Floats, noise: Floats) -> Floats:
    """At 0 dB, where the signal's power is the square of the QRS's height over 8."""
    around = (beats_s[1:-1, None] * STRAP_RATE_HZ).astype(int) + np.arange(-7, 8)
    size_uv = float(np.median(np.ptp(ecg_uv[around], axis=1))) / 8**0.5
    return ecg_uv + np.resize(noise / noise.std(), len(ecg_uv)) * size_uv


def _count_beats(noise: Floats, system: System, record: EcgRecord) -> Counts:
    def scored(found_s: Floats, unscored_symbols: str) -> Floats:
        unscored_s = record.beats_s[np.isin(record.symbols, list(unscored_symbols))]
        return found_s[distances(found_s, unscored_s) > 0.25]

    ecg_uv = resampled(record.leads_uv[0], record.rate_hz, STRAP_RATE_HZ).round()
    beats_s = record.beats_s[record.symbols != "!"]
    noisy_uv = _with_noise(ecg_uv, beats_s, noise[noise_folds(noise) == record.fold])
    marks, noisy = (system(each, STRAP_RATE_HZ, record.fold, False) for each in (ecg_uv, noisy_uv))
    yield "Beats", matched(beats_s, scored(marks.beats_s, "!"), BEAT_WITHIN_S)
    yield "Beats at 0 dB", matched(beats_s, scored(noisy.beats_s, "!"), BEAT_WITHIN_S)
    if marks.pvcs_s is None or marks.p_waves_s is None:
        return
    if "/" not in record.symbols:  # paced records are left out, by custom
        pvcs_s = record.beats_s[record.symbols == "V"]
        yield "PVCs", matched(pvcs_s, scored(marks.pvcs_s, "EF!"), BEAT_WITHIN_S)
    for rhythm, name in RHYTHMS.items():
        if len(own_s := record.beats_s[(record.rhythms == rhythm) & np.isin(record.symbols, list("NLR"))]):
            yield f"{name}: irregular", (int(np.sum(distances(own_s, marks.irregular_s) < 0.15)), len(own_s))
            yield (
                f"{name}: a P wave",
                (int(np.sum(distances(own_s - 0.25, marks.p_waves_s) < 0.22)), len(own_s)),
            )


def _count_p_waves(database: str, system: System, record: EcgRecord) -> Counts:
    rate_hz, start_s = round(record.rate_hz), max(0, int(record.beats_s[0]) - LEAD_IN_S)
    lead_uv = record.leads_uv[0, start_s * rate_hz : int(record.beats_s[-1] + 5) * rate_hz]
    if (found_s := system(lead_uv, rate_hz, record.fold, True).p_waves_s) is None:
        return
    beats_s = record.beats_s[int(database == "ludb") :]  # its marks begin at a QRS
    found_s = found_s[distances(found_s + start_s + 0.2, beats_s) <= 0.2] + start_s
    counts = matched(record.p_waves_s, found_s, P_WITHIN_S)
    yield database, counts
    if len(record.p_waves_s) > 2 and np.median(distances(record.p_waves_s, record.beats_s)) > LONG_PR_S:
        yield "Long P-R, in either", counts


def _print(title: str, cases: list[tuple[Callable[[System, EcgRecord], Counts], EcgRecord]]) -> None:
    figures: dict[str, dict[str, list[tuple[str, tuple[int, int]]]]] = defaultdict(lambda: defaultdict(list))
    for count, record in cases:
        for name, system in SYSTEMS.items():
            for figure, counts in count(system, record):
                figures[figure][name].append((record.name, counts))
    rows = [
        [
            figure,
            max(map(len, found.values())),
            *(by_person(percent, found[name], 2) if name in found else "" for name in SYSTEMS),
        ]
        for figure, found in figures.items()
    ]
    print_table(title, ("", "People", *SYSTEMS), rows)


def compare_waves(data: Path) -> None:
    count = partial(_count_beats, recorded_noise(data, "EM", 0, STRAP_RATE_HZ))
    _print("F1 in %, and the % of beats in each rhythm", [(count, record) for record in mitdb(data)])


def compare_p_waves(data: Path) -> None:
    databases = {"qtdb": qtdb, "ludb": ludb}
    _print(
        "P peaks, F1 in %",
        [
            (partial(_count_p_waves, name), record)
            for name, read in databases.items()
            for record in read(data)
        ],
    )
