"""Beats, PVCs and P waves, beside SleepECG and NeuroKit2, on people whom the network never saw."""

import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import neurokit2
import numpy as np
from sleepecg.heartbeats import detect_heartbeats

from benchmarks.common import Tally, distances, print_table
from models.arrays import Floats
from models.beats.detectors import BeatDetector
from models.beats.network_detector import NetworkDetector
from models.beats.template_detector import TemplateDetector
from models.network import ASSETS
from models.rr.corrector import RrCorrector
from models.rr.series import Interval, Label, LabelledBeat
from models.training.ecg_records import (
    VALIDATION_FOLDER,
    EcgRecord,
    is_held_out_noise,
    mitdb,
    qtdb,
    recorded_noise,
    resampled,
)

STRAP_RATE_HZ = 130
BEAT_WITHIN_S, P_WITHIN_S = 0.15, 0.04
COLUMNS = ("Beats", "Beats at 0 dB", "PVCs", "P peaks")


@dataclass
class Marks:
    beats_s: Floats
    pvcs_s: Floats | None = None
    p_waves_s: Floats | None = None
    irregular_s: Floats = field(default_factory=lambda: np.empty(0))


# From an ECG in µV, its rate, and whether P waves are wanted.
System = Callable[[Floats, int, bool], Marks]


def ours(new_detector: Callable[[float], BeatDetector], ecg_uv: Floats, rate_hz: int, _: bool) -> Marks:
    detector, corrector = new_detector(rate_hz), RrCorrector()
    beats = detector.push(np.arange(len(ecg_uv)) / rate_hz, ecg_uv) + detector.flush()
    results = [result for beat in beats for result in corrector.push(beat)] + corrector.flush()
    return Marks(
        np.array([beat.time_s for beat in beats]),
        np.array(
            [
                each.beat.time_s
                for each in results
                if isinstance(each, LabelledBeat) and each.label is Label.PVC
            ]
        ),
        np.array([beat.p_time_s for beat in beats if beat.p_time_s]),
        np.array([each.time_s for each in results if isinstance(each, Interval) and each.irregular]),
    )


def with_sleepecg(ecg_uv: Floats, rate_hz: int, _: bool) -> Marks:
    return Marks(detect_heartbeats(ecg_uv, rate_hz) / rate_hz)


def with_neurokit(ecg_uv: Floats, rate_hz: int, wants_p_waves: bool) -> Marks:
    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(ecg_uv, rate_hz)
        peaks = neurokit2.ecg_peaks(clean, rate_hz)[1]["ECG_R_Peaks"]
        if not wants_p_waves:
            return Marks(peaks / rate_hz)
        p_waves_s = (
            np.array(neurokit2.ecg_delineate(clean, peaks, rate_hz)[1]["ECG_P_Peaks"], float) / rate_hz
        )
    return Marks(peaks / rate_hz, p_waves_s=p_waves_s[np.isfinite(p_waves_s)])


def with_noise(ecg_uv: Floats, beats_s: Floats, noise: Floats) -> Floats:
    """At 0 dB, where the signal's power is the square of the QRS's height over 8."""
    around = (beats_s[1:-1, None] * STRAP_RATE_HZ).astype(int) + np.arange(-7, 8)
    return ecg_uv + np.resize(noise, len(ecg_uv)) * float(np.median(np.ptp(ecg_uv[around], axis=1))) / 8**0.5


def _score_beats(system: System, record: EcgRecord, noise: Floats, tallies: dict[str, Tally]) -> Marks:
    def scored(found_s: Floats, unscored_symbols: str) -> Floats:
        return found_s[
            distances(found_s, record.beats_s[np.isin(record.symbols, list(unscored_symbols))]) > 0.25
        ]

    ecg_uv = resampled(record.leads_uv[0], record.rate_hz, STRAP_RATE_HZ).round()
    beats_s = record.beats_s[record.symbols != "!"]
    marks, noisy = (
        system(signal, STRAP_RATE_HZ, False) for signal in (ecg_uv, with_noise(ecg_uv, beats_s, noise))
    )
    tallies["Beats"].add(beats_s, scored(marks.beats_s, "!"), BEAT_WITHIN_S)
    tallies["Beats at 0 dB"].add(beats_s, scored(noisy.beats_s, "!"), BEAT_WITHIN_S)
    if marks.pvcs_s is not None and "/" not in record.symbols:  # paced records are left out, by custom
        tallies["PVCs"].add(record.beats_s[record.symbols == "V"], scored(marks.pvcs_s, "EF!"), BEAT_WITHIN_S)
    return marks


def _score_p_waves(system: System, record: EcgRecord, tallies: dict[str, Tally]) -> None:
    start_s = int(record.beats_s[0]) - 60  # the marks begin ten minutes in
    lead_uv = record.leads_uv[0, round(start_s * record.rate_hz) :]
    if (found_s := system(lead_uv, round(record.rate_hz), True).p_waves_s) is not None:
        found_s += start_s
        tallies["P peaks"].add(
            record.p_waves_s, found_s[distances(found_s + 0.2, record.beats_s) <= 0.2], P_WITHIN_S
        )


def compare_waves(data: Path) -> None:
    systems: dict[str, System] = {
        "heartgate, `network`": partial(ours, partial(NetworkDetector, assets=ASSETS / VALIDATION_FOLDER)),
        "heartgate, `template`": partial(ours, TemplateDetector),
        "SleepECG": with_sleepecg,
        "NeuroKit2": with_neurokit,
    }
    arrhythmias, marked = ([record for record in read(data) if record.is_held_out] for read in (mitdb, qtdb))
    noise, rows = recorded_noise(data, "EM", 0, STRAP_RATE_HZ), []
    noise = noise[is_held_out_noise(noise)]
    noise /= noise.std()
    for name, system in systems.items():
        tallies: dict[str, Tally] = defaultdict(Tally)
        for record in arrhythmias:
            _score_beats(system, record, noise, tallies)
        for record in marked:
            _score_p_waves(system, record, tallies)
        rows.append([name, *(tallies[column].f1_percent if column in tallies else "" for column in COLUMNS)])
    title = f"F1 in %, on held-out records: {len(arrhythmias)} of mitdb, and {len(marked)} of qtdb"
    print_table(title, ("", *COLUMNS), rows, digits=2)


def check_fibrillation(data: Path) -> None:
    """With the shipped network and every record, as few of them hold fibrillation."""
    counts: dict[str, Floats] = defaultdict(lambda: np.zeros(3))
    for record in mitdb(data):
        marks = ours(
            NetworkDetector, resampled(record.leads_uv[0], record.rate_hz, STRAP_RATE_HZ), STRAP_RATE_HZ, True
        )
        assert marks.p_waves_s is not None
        for rhythm, name in (("(AFIB", "Atrial fibrillation"), ("(N", "Sinus rhythm")):
            beats_s = record.beats_s[(record.rhythms == rhythm) & np.isin(record.symbols, list("NLR"))]
            near = (
                distances(beats_s, marks.irregular_s) < 0.15,
                distances(beats_s - 0.2, marks.p_waves_s) < 0.18,
            )
            counts[name] += [len(beats_s), *(each.sum() for each in near)]
    rows = [
        [name, int(total), 100 * irregular / total, 100 * p / total]
        for name, (total, irregular, p) in counts.items()
    ]
    print_table(
        "All of mitdb, which the shipped network saw",
        ("", "Beats", "Marked irregular, %", "Given a P wave, %"),
        rows,
    )
