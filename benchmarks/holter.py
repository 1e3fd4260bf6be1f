"""The report's counts of ventricular beats, against the cardiologists' marks in mitdb."""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path

import numpy as np
import wfdb
from scipy.stats import bootstrap, pearsonr

from benchmarks.common import print_table
from models.training.ecg_records import BEAT_SYMBOLS, EcgRecord, mitdb, resampled

RATE_HZ = 130
FIGURES = ("pvc_percent", "couplets", "runs")


def _marked(path: Path) -> list[float]:
    symbols = [each for each in wfdb.rdann(str(path), "atr").symbol if each in BEAT_SYMBOLS]
    runs = [
        len(list(run)) for is_ventricular, run in groupby(each in "VE" for each in symbols) if is_ventricular
    ]
    return [100 * sum(runs) / len(symbols), runs.count(2), sum(length > 2 for length in runs)]


def _reported(record: EcgRecord) -> list[float]:
    ecg_uv = resampled(record.leads_uv[0], record.rate_hz, RATE_HZ)
    with tempfile.TemporaryDirectory() as folder:
        rows = np.c_[np.arange(len(ecg_uv)) / RATE_HZ, ecg_uv]
        np.savetxt(
            path := Path(folder, "ecg.csv"), rows, ("%.6f", "%.0f"), ",", header="time_s,ecg_uv", comments=""
        )
        subprocess.run(
            [sys.executable, "-m", "gateway", "analyze", path, "--out", folder],
            check=True,
            capture_output=True,
        )
        rhythm = json.loads(Path(folder, "summary.json").read_text())["rhythm"]
    return [rhythm[name] for name in FIGURES]


def check_holter(data: Path) -> None:
    records = list(mitdb(data))
    marked = np.array([_marked(data / "mitdb" / each.name) for each in records])
    with ThreadPoolExecutor(2) as pool:
        reported = np.array(list(pool.map(_reported, records)))
    held_out, rows = np.array([each.is_held_out for each in records]), []
    for title, chosen in (("Held out", held_out), ("Trained on", ~held_out), ("All", held_out | True)):
        errors = np.abs(marked - reported)[chosen, 0]
        low, high = bootstrap([errors], np.mean, rng=1).confidence_interval
        fits = (pearsonr(marked[chosen, column], reported[chosen, column]) for column in (1, 2))
        texts = (
            "{:.2f} ({:.2f} to {:.2f})".format(fit.statistic, *fit.confidence_interval()) for fit in fits
        )
        rows.append([f"{title} ({chosen.sum()})", f"{errors.mean():.2f} ({low:.2f} to {high:.2f})", *texts])
    print_table("The report's rhythm", ("Records", "PVC share, points off", "Couplets, r", "Runs, r"), rows)
