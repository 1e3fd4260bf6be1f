"""Readers for the public recordings of emergencies, and of what is mistaken for them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb

from models.signals.arrays import Floats
from models.training.ecg_records import files
from models.training.folds import fold_of

LETHAL_RHYTHMS = {"VF", "VFIB", "VFL", "VT", "ASYS"}
ALARM_S = 300  # when the monitor rang, in every record of cinc2015


@dataclass(frozen=True)
class Span:
    name: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class RhythmRecord:
    database: str
    name: str
    fold: int
    rate_hz: float
    leads_uv: Floats  # (lead, sample), with missing samples bridged
    rhythms: list[Span] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)

    @property
    def length_s(self) -> float:
        return float(self.leads_uv.shape[1] / self.rate_hz)

    def fact(self, name: str) -> str:
        return next(line.split()[1] for line in self.comments if line.split()[0] == name)

    def lethal_runs(self) -> list[Span]:
        """One lethal rhythm that leads straight into another is one run."""
        runs: list[Span] = []
        for span in (span for span in self.rhythms if span.name in LETHAL_RHYTHMS):
            first = runs.pop() if runs and runs[-1].end_s == span.start_s else span
            runs.append(Span(first.name, first.start_s, span.end_s))
        return runs


def rhythm_records(data: Path, database: str) -> Iterator[RhythmRecord]:
    """Of vfdb, cudb, cinc2015, mitdb, nsrdb, afpdb or seizeit2-ictal."""
    paths = [path.with_suffix("") for path in files(data / database, "*.hea")]
    people = sorted({person_of(database, path.name) for path in paths})
    for path in paths:
        record = wfdb.rdrecord(path)
        yield RhythmRecord(
            database=database,
            name=path.name,
            fold=fold_of(people.index(person_of(database, path.name))),
            rate_hz=record.fs,
            leads_uv=np.array([_bridged(lead) for lead in record.p_signal.T]) * 1000,
            rhythms=_rhythms(path, record.fs, record.sig_len) if path.with_suffix(".atr").exists() else [],
            comments=record.comments,
        )


def person_of(database: str, name: str) -> str:
    return f"{name[0]}{(int(name[1:3]) + 1) // 2:02}" if database == "afpdb" else name.split("_")[0]


def _bridged(lead: Floats) -> Floats:
    known = np.flatnonzero(np.isfinite(lead))
    return np.interp(np.arange(len(lead)), known, lead[known]) if len(known) else np.zeros(len(lead))


def _rhythms(path: Path, rate_hz: float, length: int) -> list[Span]:
    marks, brackets = wfdb.rdann(str(path), "atr"), {"[": "VF", "]": "N"}  # cudb has no other marks
    changes = [
        (sample / rate_hz, brackets.get(symbol, note.strip("(\0")))
        for sample, symbol, note in zip(marks.sample, marks.symbol, marks.aux_note, strict=True)
        if symbol in "[]+"
    ]
    return [
        Span(name, start_s, end_s)
        for (start_s, name), (end_s, _) in pairwise([*changes, (length / rate_hz, "")])
    ]
