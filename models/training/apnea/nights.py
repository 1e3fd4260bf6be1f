"""Readers for the nights whose apnea experts marked."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb

from models.signals.arrays import Floats
from models.training.ecg_records import files
from models.training.folds import fold_of

SLPDB_RATE_HZ = 250
SLPDB_EVENTS = {"H", "HA", "OA", "X", "CA", "CAA"}
SHORTEST_EVENT_S = 5  # of a minute, for it to count as one with apnea


@dataclass(frozen=True)
class ApneaNight:
    database: str
    name: str
    person: str
    rr_ms: Floats
    is_apnea: Floats  # 1 or 0 for each minute; NaN where it has no label
    label_at_s: float = 30  # where in its minute a label holds best
    in_event: Floats | None = None  # for each second, where the events are timed
    ahi: float | None = None
    fold: int = 0


def _table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def apnea_ecg(data: Path) -> list[ApneaNight]:
    nights = []
    for row in _table(data / "apnea-ecg/nights.tsv"):
        record = str(data / "apnea-ecg" / row["record"])
        rr_ms = np.diff(np.unique(np.r_[0, wfdb.rdann(record, "qrs").sample]) * 10.0)
        labels = (np.array(wfdb.rdann(record, "apn").symbol) == "A") * 1.0
        nights.append(
            ApneaNight("apnea-ecg", row["record"], row["person"], rr_ms, labels, 15, ahi=float(row["ahi"]))
        )
    return nights


def slpdb(data: Path) -> list[ApneaNight]:
    """As `ann2rr` and `rdann` print it. A minute has apnea if either of its epochs has."""
    nights = []
    for path in files(data / "slpdb", "*.rr"):
        rr_ms = np.loadtxt(path, usecols=2) * 1000
        labels = np.full(int(rr_ms.sum() / 60_000) + 2, np.nan)
        for line in path.with_suffix(".an").read_text(encoding="utf-8").splitlines()[1:]:
            words = line.split()
            minute = int(words[1]) // (60 * SLPDB_RATE_HZ)
            labels[minute] = np.fmax(labels[minute], not SLPDB_EVENTS.isdisjoint(words[6:]))
        nights.append(ApneaNight("slpdb", path.stem, path.stem[:5], rr_ms[rr_ms > 0], labels))
    return nights


def _seconds(clock: str) -> int:
    hours, minutes, seconds = map(int, clock.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def ucddb(data: Path) -> list[ApneaNight]:
    nights = []
    for row in _table(data / "ucddb/people.tsv"):
        name = row["record"]
        beats_s = np.unique(np.r_[0, np.loadtxt(data / f"ucddb/{name}_beats.txt.gz")])
        in_event = np.zeros(int(beats_s[-1] / 60) * 60)
        for line in (data / f"ucddb/{name}_respevt.txt").read_text(encoding="latin-1").splitlines():
            if "APNEA-" in line or "HYP-" in line:
                clock, _, *rest = line.split()
                start_s = (_seconds(clock) - _seconds(row["start"])) % 86_400
                in_event[start_s:][: int(next(filter(str.isdigit, rest)))] = 1
        labels = (in_event.reshape(-1, 60).sum(axis=1) >= SHORTEST_EVENT_S) * 1.0
        rr_ms = np.diff(beats_s) * 1000
        nights.append(ApneaNight("ucddb", name, name, rr_ms, labels, 30, in_event, float(row["ahi"])))
    return nights


def in_folds(database: list[ApneaNight]) -> list[ApneaNight]:
    people = list(dict.fromkeys(night.person for night in database))
    return [replace(night, fold=fold_of(people.index(night.person))) for night in database]


def marked_nights(data: Path) -> list[ApneaNight]:
    return [night for read in (apnea_ecg, slpdb, ucddb) for night in in_folds(read(data))]
