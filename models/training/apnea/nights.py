"""Readers for the nights whose apnea and sleep experts marked."""

import csv
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import wfdb

from models.signals.arrays import Floats
from models.training.ecg_records import files
from models.training.folds import fold_of

SLPDB_RATE_HZ = 250
HUGCDN_LABEL_AT_S = 30
SLPDB_EVENTS = {"H", "HA", "OA", "X", "CA", "CAA"}
WAKE, NREM, REM, ASLEEP = range(4)  # the last is either
SLPDB_STAGES = {"W": WAKE, "R": REM} | dict.fromkeys("1234", NREM)
UCDDB_STAGES = np.array([WAKE, REM, *[NREM] * 4, *[np.nan] * 3])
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
    stages: Floats | None = None  # for each 30 s; NaN where it has none
    spo2_percent: Floats | None = None  # for each second; 0 is no reading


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
        stages = labels.repeat(2)
        for line in path.with_suffix(".an").read_text(encoding="utf-8").splitlines()[1:]:
            words = line.split()
            minute = int(words[1]) // (60 * SLPDB_RATE_HZ)
            stages[int(words[1]) // (30 * SLPDB_RATE_HZ)] = SLPDB_STAGES.get(words[6], np.nan)
            labels[minute] = np.fmax(labels[minute], not SLPDB_EVENTS.isdisjoint(words[6:]))
        nights.append(ApneaNight("slpdb", path.stem, path.stem[:5], rr_ms[rr_ms > 0], labels, stages=stages))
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
        stages = UCDDB_STAGES[np.loadtxt(data / f"ucddb/{name}_stage.txt", int)]
        spo2 = np.loadtxt(path) if (path := data / f"ucddb/{name}_spo2.txt.gz").exists() else None
        nights.append(
            ApneaNight("ucddb", name, name, rr_ms, labels, 30, in_event, float(row["ahi"]), 0, stages, spo2)
        )
    return nights


def hugcdn(data: Path) -> list[ApneaNight]:
    """A name that begins with C is a control's, whose AHI is under 5. The others' is over 25."""
    nights = []
    for path in files(data / "hugcdn-oxi", "*_rr.txt.gz"):
        name = path.name.partition("_")[0]
        rr_ms, labels, spo2 = (
            np.loadtxt(path.with_name(f"{name}_{part}.txt.gz")) for part in ("rr", "apnea", "spo2")
        )
        nights.append(
            ApneaNight("hugcdn-oxi", name, name, rr_ms, labels, HUGCDN_LABEL_AT_S, spo2_percent=spo2)
        )
    return nights


def in_folds(database: list[ApneaNight]) -> list[ApneaNight]:
    people = list(dict.fromkeys(night.person for night in database))
    return [replace(night, fold=fold_of(people.index(night.person))) for night in database]


def marked_nights(data: Path) -> list[ApneaNight]:
    return [night for read in (apnea_ecg, slpdb, ucddb, hugcdn) for night in in_folds(read(data))]
