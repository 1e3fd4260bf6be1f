"""Readers for the public recordings that the models learn from. docs/models.md names their sources."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from models.arrays import Floats
from models.beats.beat import Beat
from models.rr.corrector import RrCorrector
from models.rr.series import Interval


@dataclass(frozen=True)
class ApneaNight:
    name: str
    person: str
    rr_ms: Floats
    is_apnea: NDArray[np.bool_]  # one label a minute


def healthy_days(data: Path) -> list[Floats]:
    """About 23 hours of intervals in ms for each person of nsr2db, artifacts included."""
    paths = sorted((data / "nsr2db").glob("*.txt.gz"))
    if not paths:
        raise FileNotFoundError(f"no *.txt.gz files in {data / 'nsr2db'}")
    return [np.loadtxt(path)[1:] * 1000 for path in paths]


def split_by_person(days: list[Floats]) -> tuple[list[Floats], list[Floats]]:
    """Those to train on, and every third person held out."""
    return [day for i, day in enumerate(days) if i % 3 != 2], days[2::3]


def clean_runs(rr_ms: Floats, shortest: int) -> list[Floats]:
    """Stretches in which every interval is within 20% of its local median."""
    local_ms = median_filter(rr_ms, 11)
    breaks = np.flatnonzero(np.abs(rr_ms - local_ms) > 0.2 * local_ms)
    return [run[1:] for run in np.split(rr_ms, breaks) if len(run) > shortest]


def apnea_nights(data: Path) -> list[ApneaNight]:
    folder = data / "apnea-ecg"
    with (folder / "nights.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    nights = []
    for row in rows:
        record = str(folder / row["record"])
        beats_ms = np.unique(np.r_[0, wfdb.rdann(record, "qrs").sample]) * 10.0
        labels = np.array(wfdb.rdann(record, "apn").symbol) == "A"
        nights.append(ApneaNight(row["record"], row["person"], np.diff(beats_ms), labels))
    return nights


def corrected(rr_ms: Floats, assets: Path) -> Iterator[Interval]:
    """What the correction stage makes of a list of intervals."""
    corrector = RrCorrector(assets)
    for time_s, rr in zip((np.cumsum(rr_ms) / 1000).tolist(), rr_ms.tolist(), strict=True):
        yield from (item for item in corrector.push(Beat(time_s, rr)) if isinstance(item, Interval))
    yield from (item for item in corrector.flush() if isinstance(item, Interval))


def as_arrays(intervals: Iterator[Interval]) -> tuple[Floats, Floats]:
    times_s, rr_ms = np.array([(interval.time_s, interval.rr_ms) for interval in intervals]).T
    return times_s, rr_ms
