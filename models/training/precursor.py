"""Fits the seizure precursor's population model."""

from pathlib import Path

import numpy as np

from models.rr.hrv import WINDOW_S
from models.rr.series import IntervalHistory
from models.seizure.precursor import COMPONENTS, MSPC_FILE, precursor_rows
from models.signals.mspc import Mspc
from models.training.datasets import corrected, healthy_days
from models.training.folds import FOLDS, without_fold

STEP_S = 30.0


def train_precursor(data: Path, assets: Path, _: np.random.Generator, left_out: int | None) -> None:
    """The one that ships leaves the last fold out too, as the benchmarks count its false notices there."""
    rows = []
    for day in without_fold(healthy_days(data), FOLDS - 1 if left_out is None else left_out):
        history, next_s = IntervalHistory(), WINDOW_S
        for interval in corrected(day, assets):
            if not interval.irregular:
                history.add(interval)
            if interval.time_s >= next_s:
                rows += precursor_rows([history.window(interval.time_s - WINDOW_S, interval.time_s)])
                next_s = interval.time_s + STEP_S
    Mspc.fit(np.array([row for row in rows if row is not None]), COMPONENTS).save(assets / MSPC_FILE)
