"""RR correction by cross-validation, beside its source's published tables and NeuroKit2."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import NamedTuple

import neurokit2
import numpy as np

from benchmarks.common import by_person, distances, percent, print_table
from models.beats.beat import Beat
from models.rr.corrector import RrCorrector
from models.rr.correctors import Corrector
from models.rr.hrv import WINDOW_S, hrv_indices
from models.rr.series import Interval, IntervalWindow
from models.rr.source_corrector import SourceCorrector
from models.signals.arrays import Floats
from models.training.apnea.nights import marked_nights
from models.training.datasets import children_days, clean_runs, healthy_days
from models.training.folds import fold_assets, fold_of

EVERY_BEATS = 200
PREMATURITY = (0.2, 0.45)
LONGEST_STRETCH = 5000
COLUMNS = ("RR", "meanNN", "SDNN", "TP", "RMSSD", "NN50", "LF", "HF", "LF/HF")
PUBLISHED = {  # JP 7690182 B2, on its own data
    "PVC": (72.4, 57.3, 85.2, 86.4, 91.2, 60.9, 61.6, 71.7, 76.3),
    "PAC": (27.4, 0.1, 24.8, 22.7, 70.8, 34.0, 22.7, 28.2, 30.0),
}
KINDS = ("PVC", "PAC", "missed beat")

Series = tuple[Floats, Floats]  # each interval's end in s, and its length in ms


class Stretch(NamedTuple):
    person: str
    fold: int
    rr_ms: Floats


def longest_stretches(data: Path) -> list[Stretch]:
    """Each healthy person's longest clean one."""
    return [
        Stretch(str(person), fold_of(person), max(runs, key=len)[:LONGEST_STRETCH].round())
        for person, day in enumerate(healthy_days(data))
        if (runs := clean_runs(day, 600))
    ]


def _most_variable_stretches(data: Path) -> list[Stretch]:
    """Of each recording of a healthy person, a child or a patient."""
    days = [healthy_days(data), [rr_ms for _, rr_ms in children_days(data)]]
    wholes = [
        *(
            Stretch(f"{i}/{person}", fold_of(person), day)
            for i, own in enumerate(days)
            for person, day in enumerate(own)
        ),
        *(Stretch(night.database + night.person, night.fold, night.rr_ms) for night in marked_nights(data)),
    ]
    return [
        whole._replace(rr_ms=max(runs, key=lambda run: np.abs(np.diff(np.log(run))).mean())[:1000].round())
        for whole in wholes
        if (runs := clean_runs(whole.rr_ms, 600))
    ]


def as_measured(rr_ms: Floats) -> Series:
    return np.cumsum(rr_ms) / 1000, rr_ms


def ours(new_corrector: Callable[[Path], Corrector], rr_ms: Floats, fold: int) -> Series:
    corrector = new_corrector(fold_assets(fold))
    beats = map(Beat, as_measured(rr_ms)[0].tolist(), rr_ms.tolist())
    results = [result for beat in beats for result in corrector.push(beat)] + corrector.flush()
    times_s, nn_ms = np.array([(each.time_s, each.rr_ms) for each in results if isinstance(each, Interval)]).T
    return times_s, nn_ms


def with_neurokit(rr_ms: Floats, _fold: int) -> Series:
    with warnings.catch_warnings(action="ignore"):
        _, peaks_ms = neurokit2.signal_fixpeaks(np.r_[0, np.cumsum(rr_ms)].astype(int), 1000, method="kubios")
    peaks_ms = np.unique(peaks_ms)
    return peaks_ms[1:] / 1000, np.diff(peaks_ms).astype(float)


SYSTEMS: dict[str, Callable[[Floats, int], Series]] = {
    "heartgate, `adaptive`": partial(ours, RrCorrector),
    "heartgate, `source`": partial(ours, SourceCorrector),
    "NeuroKit2 (Kubios)": with_neurokit,
}


def with_artifacts(true_ms: Floats, kind: str) -> tuple[Floats, Series, Floats]:
    """The damaged intervals, the truth on their clock, and when each artifact is."""
    rng = np.random.default_rng(len(true_ms))
    places = np.arange(EVERY_BEATS, len(true_ms) - 100, EVERY_BEATS)
    places += rng.integers(-50, 50, len(places))
    damaged_ms, early_ms = true_ms.copy(), np.round(true_ms[places] * rng.uniform(*PREMATURITY, len(places)))
    if kind == "missed beat":
        damaged_ms[places] += true_ms[places + 1]
        damaged_ms = np.delete(damaged_ms, places + 1)
    else:
        damaged_ms[places] -= early_ms
        damaged_ms[places + 1] += early_ms * (kind == "PVC")
    times_s = np.cumsum(damaged_ms if kind == "PAC" else true_ms) / 1000
    return damaged_ms, (times_s, true_ms), times_s[places]


def _covering(series: Series, times_s: Floats) -> Floats:
    return np.asarray(series[1].take(np.searchsorted(series[0], times_s), mode="clip"), np.float64)


def _middles_s(series: Series) -> Floats:
    return np.asarray(series[0] - np.diff(series[0], prepend=0) / 2, np.float64)


def _indices(series: Series, end_s: float) -> Floats:
    part = slice(*np.searchsorted(series[0], [end_s - WINDOW_S, end_s], "right"))
    hrv = hrv_indices(IntervalWindow(end_s - WINDOW_S, end_s, series[0][part], series[1][part]))
    return np.array(astuple(hrv), float) if hrv else np.full(8, np.nan)


def _squared_errors(series: Series, truth: Series) -> Floats:
    """Summed, for the intervals and then for each index over windows a minute apart."""
    ends_s = _middles_s(truth)[np.searchsorted(truth[0], np.arange(WINDOW_S + 30, truth[0][-1] - 30, 60))]
    index_errors = np.array([_indices(series, end_s) - _indices(truth, end_s) for end_s in ends_s])
    rr_errors_ms = _covering(series, _middles_s(truth)) - truth[1]
    return np.asarray(np.r_[np.sum(rr_errors_ms**2), np.nansum(index_errors**2, axis=0)], np.float64)


def _changes_s(corrected: Series, measured: Series) -> Floats:
    """When each separate correction begins."""
    changed = np.flatnonzero(np.abs(_covering(corrected, _middles_s(measured)) - measured[1]) > 5)
    return measured[0][changed[np.diff(changed, prepend=-99) > 4]]


def removed_percent(squared_errors: Sequence[Sequence[float]]) -> float:
    """Of the RMSE, from rows of what is left and what there was."""
    return float(100 - 10 * percent(squared_errors) ** 0.5)


def _score(stretches: list[Stretch]) -> tuple[list[list[str]], list[list[object]]]:
    """Rows of the figures that have an interval, and of each index's RMSE removed."""
    people, indices = [each.person for each in stretches], list[list[object]]()
    figures: dict[str, list[str]] = defaultdict(list)
    for kind in KINDS:
        cases = [with_artifacts(each.rr_ms, kind) for each in stretches]
        before = np.array([_squared_errors(as_measured(damaged_ms), truth) for damaged_ms, truth, _ in cases])
        for name, system in SYSTEMS.items():
            after, caught = np.zeros_like(before), []
            for row, (damaged_ms, truth, artifacts_s) in enumerate(cases):
                after[row] = _squared_errors(corrected := system(damaged_ms, stretches[row].fold), truth)
                is_caught = distances(artifacts_s, _changes_s(corrected, as_measured(damaged_ms))) < 3
                caught.append((is_caught.sum(), len(is_caught)))
            errors = np.c_[after[:, 0], before[:, 0]].tolist()
            figures[f"{kind}: found, %"].append(by_person(percent, zip(people, caught, strict=True)))
            figures[f"{kind}: RMSE removed, %"].append(
                by_person(removed_percent, zip(people, errors, strict=True))
            )
            indices.append([kind, name, *map(float, 100 * (1 - np.sqrt(after.sum(0) / before.sum(0))))])
        if kind in PUBLISHED:
            indices.append([kind, "Published by the source", *PUBLISHED[kind]])
    for system in SYSTEMS.values():
        false = [
            (person, (len(_changes_s(system(rr_ms, fold), as_measured(rr_ms))), rr_ms.sum() / 36_000))
            for person, fold, rr_ms in stretches
        ]
        figures["False corrections an hour"].append(by_person(percent, false, 2))
    return [[name, *cells] for name, cells in figures.items()], indices


def compare_correction(data: Path) -> None:
    for name, choose in (("Longest", longest_stretches), ("Most variable", _most_variable_stretches)):
        figures, indices = _score(stretches := choose(data))
        hours, people = (
            sum(each.rr_ms.sum() for each in stretches) / 3.6e6,
            {each.person for each in stretches},
        )
        print_table(
            f"{name} clean stretches: {hours:.0f} hours of {len(people)} people", ("", *SYSTEMS), figures
        )
        if choose is longest_stretches:
            print_table("RMSE removed, in %", ("Artifact", "", *COLUMNS), indices)
