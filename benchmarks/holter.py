"""The report's counts of ventricular beats, against the cardiologists' marks in mitdb."""

import tempfile
from functools import partial
from itertools import groupby
from pathlib import Path
from unittest.mock import patch

import numpy as np
import wfdb

from benchmarks.common import by_person, print_table
from gateway.offline.analyze import analyze
from gateway.settings.sections import Settings
from models.beats.detectors import DETECTORS
from models.beats.network_detector import NetworkDetector
from models.signals.arrays import Floats
from models.training.ecg_records import BEAT_SYMBOLS, EcgRecord, mitdb, resampled
from models.training.folds import fold_assets
from sensors.files.recording import Recording

RATE_HZ = 130
FIGURES = ("pvc_percent", "couplets", "runs")


def _marked(path: Path) -> list[float]:
    symbols = [each for each in wfdb.rdann(str(path), "atr").symbol if each in BEAT_SYMBOLS]
    runs = [
        len(list(run)) for is_ventricular, run in groupby(each in "VE" for each in symbols) if is_ventricular
    ]
    return [100 * sum(runs) / len(symbols), runs.count(2), sum(length > 2 for length in runs)]


def _reported(record: EcgRecord) -> list[float]:
    """By the beat network that never saw this person."""
    unseen = partial(NetworkDetector, assets=fold_assets(record.fold))
    with tempfile.TemporaryDirectory() as folder, patch.dict(DETECTORS, network=unseen):
        ecg_uv = resampled(record.leads_uv[0], record.rate_hz, RATE_HZ)
        np.savetxt(path := Path(folder, "ecg.csv"), ecg_uv, "%.0f", header="ecg_uv", comments="")
        rhythm = analyze(Recording(path, RATE_HZ), Path(folder), Settings(), lambda _: None)["rhythm"]
    return [rhythm[name] for name in FIGURES]


def _points_off(people: list[Floats]) -> float:
    return float(np.mean([abs(marked[0] - reported[0]) for marked, reported in people]))


def _r(figure: int, people: list[Floats]) -> float:
    marked, reported = np.array(people)[:, :, figure].T
    return float(np.corrcoef(marked, reported)[0, 1])


def check_holter(data: Path) -> None:
    people = [
        (each.name, np.array([_marked(data / "mitdb" / each.name), _reported(each)])) for each in mitdb(data)
    ]
    row = [
        len(people),
        *(by_person(each, people, 2) for each in (_points_off, partial(_r, 1), partial(_r, 2))),
    ]
    print_table("The report's rhythm", ("People", "PVC share, points off", "Couplets, r", "Runs, r"), [row])
