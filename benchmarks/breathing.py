"""Every breathing method, and NeuroKit2's, on every recording that suits it."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import neurokit2
import numpy as np
from scipy.signal import butter, sosfiltfilt

from benchmarks.common import ecg_readings, interval_readings, print_table, run_pipeline
from benchmarks.respiration_records import (
    PHYSIO_RATE_HZ,
    RespirationRecord,
    inward_flow,
    physio,
    respiration_records,
)
from gateway.alerts.alert import Alert, State
from gateway.pipeline.events import Event
from models.breathing.methods import FUSED, METHODS, why_unsuited
from models.breathing.monitor import Breathing
from models.breathing.source import GRID_HZ
from models.breathing.wave import Breath, WavePiece
from models.rr.series import LabelledBeat
from models.signals.arrays import Floats
from models.training.ecg_records import mitdb, qtdb, resampled

FIRST_S, EVERY_S = 90, 30
LATE_INSPIRATION_S = 0.5  # effort peaks as the inward flow ends


def _ends_s(record: RespirationRecord) -> range:
    return range(FIRST_S, int(len(record.ecg_uv) / record.rate_hz) - 5, EVERY_S)


def _events(record: RespirationRecord, method: str) -> list[Event]:
    return list(run_pipeline(ecg_readings(record.ecg_uv, record.rate_hz), analysis={"breathing": method}))


def _rates_bpm(record: RespirationRecord, events: list[Event]) -> Floats:
    by_time = {event.time_s: event.rate_bpm for event in events if isinstance(event, Breathing)}
    return np.array([by_time[end_s] for end_s in _ends_s(record)], np.float64)


def ours(method: str, record: RespirationRecord) -> Floats | None:
    return None if why_unsuited(method, record.rate_hz) else _rates_bpm(record, _events(record, method))


def from_intervals(record: RespirationRecord) -> Floats:
    beats_s = [event.beat.time_s for event in _events(record, FUSED) if isinstance(event, LabelledBeat)]
    return _rates_bpm(record, list(run_pipeline(interval_readings(1000 * np.diff([0, *beats_s])))))


def with_neurokit(record: RespirationRecord) -> Floats:
    rate_hz = round(record.rate_hz)
    with warnings.catch_warnings(action="ignore"):
        peaks = neurokit2.ecg_peaks(neurokit2.ecg_clean(record.ecg_uv, rate_hz), rate_hz)[1]
        heart_rate = neurokit2.signal_rate(peaks, rate_hz, desired_length=len(record.ecg_uv))
        wave = resampled(neurokit2.ecg_rsp(heart_rate, rate_hz), rate_hz, 20)
        breaths_s = neurokit2.rsp_findpeaks(wave, 20)["RSP_Peaks"] / 20
    found = RespirationRecord(record.group, rate_hz, record.ecg_uv, [breaths_s])
    return np.array([found.rate_bpm(end_s) for end_s in _ends_s(record)])


def compare_breathing(data: Path) -> None:
    systems: dict[str, Callable[[RespirationRecord], Floats | None]] = {
        **{f"`{method}`": partial(ours, method) for method in METHODS},
        "`fused`, intervals alone": from_intervals,
        "NeuroKit2": with_neurokit,
    }
    records, rows = list(respiration_records(data)), []
    groups = list(dict.fromkeys(record.group for record in records))
    for name, system in systems.items():
        errors: dict[str, list[float]] = defaultdict(list)
        for record in records:
            if (found_bpm := system(record)) is not None:
                true_bpm = np.array([record.rate_bpm(end_s) for end_s in _ends_s(record)])
                errors[record.group] += np.abs(found_bpm - true_bpm)[np.isfinite(true_bpm)].tolist()
        rows.append([name, *(_cell(np.array(errors[group])) for group in groups)])
    print_table("Mean error in breaths a minute (and % of minutes given a rate)", ("", *groups), rows)


def _cell(errors_bpm: Floats) -> str:
    if not np.isfinite(errors_bpm).any():
        return "(0)" if len(errors_bpm) else "refused"
    return f"{np.nanmean(errors_bpm):.2f} ({100 * np.isfinite(errors_bpm).mean():.0f})"


def check_phase(data: Path) -> None:
    record, flow, rows = physio(data, 2), inward_flow(data, 2), []
    volume = sosfiltfilt(butter(2, 0.08, "highpass", fs=PHYSIO_RATE_HZ, output="sos"), np.cumsum(flow))
    for method in METHODS:
        events = _events(record, method)
        pieces = [event for event in events if isinstance(event, WavePiece)]
        times_s = np.concatenate([piece.start_s + np.arange(len(piece.values)) / GRID_HZ for piece in pieces])
        wave = np.concatenate([piece.values for piece in pieces])
        marks_s = np.array(
            [(each.inspiration_s, each.expiration_s) for each in events if isinstance(each, Breath)]
        )
        is_inward = flow[((marks_s - LATE_INSPIRATION_S).clip(0) * PHYSIO_RATE_HZ).astype(int)] > 0
        correlations = (
            np.corrcoef(wave, signal[((times_s - late_s).clip(0) * PHYSIO_RATE_HZ).astype(int)])[0, 1]
            for signal, late_s in ((flow, LATE_INSPIRATION_S), (volume, 0.0))
        )
        shares = (100 * float(is_inward[:, 0].mean()), 100 * float(1 - is_inward[:, 1].mean()))
        rows.append([f"`{method}`", len(marks_s), *shares, *(f"{each:.2f}" for each in correlations)])
    title = f"Against the airflow of physio/ecg2 {LATE_INSPIRATION_S} s earlier"
    title += f", which has {len(record.breaths_s[0])} breaths"
    header = ("", "Breaths", "Inspirations in inward flow, %", "Expirations in outward", "r", "r with volume")
    print_table(title, header, rows)


def _breathing_people(data: Path) -> Iterator[tuple[str, Floats, float]]:
    yield from (("Measured", record.ecg_uv, record.rate_hz) for record in respiration_records(data))
    for read in (mitdb, qtdb):
        yield from (
            ("Presumed", resampled(record.leads_uv[0], record.rate_hz, 130), 130) for record in read(data)
        )


def count_false_pauses(data: Path) -> None:
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(4))
    for group, ecg_uv, rate_hz in _breathing_people(data):
        events = list(run_pipeline(ecg_readings(ecg_uv, rate_hz)))
        raised = [each for each in events if isinstance(each, Alert) and each.state is State.RAISED]
        levels = list(
            {each.id: each.level.value for each in raised if each.kind == "breathing_pause"}.values()
        )
        watched = np.mean([each.effort is not None for each in events if isinstance(each, Breathing)])
        hours = len(ecg_uv) / rate_hz / 3600
        totals[group] += [hours, hours * watched, levels.count("notice"), levels.count("alarm")]
    rows = [[group, *map(float, each[:2]), *map(int, each[2:])] for group, each in totals.items()]
    header = ("Breathing", "Hours", "Hours with a known effort", "Notices", "Alarms")
    print_table("`breathing_pause` on real ECGs", header, rows)
