"""Apnea minutes in people whom the model never saw. This trains, so it takes half an hour."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from scipy.stats import rankdata

from benchmarks.common import print_table
from models.apnea import LOOK_AHEAD_S, THRESHOLD, ApneaDetector
from models.arrays import Floats
from models.network import ASSETS
from models.rr.series import IntervalHistory
from models.training.apnea import train_ensemble
from models.training.apnea_examples import CorrectedNight, awake_hours
from models.training.datasets import apnea_nights, healthy_days, polysomnography_nights, split_by_person

FOLDS = 5


def judged(night: CorrectedNight, assets: Path) -> Floats:
    """Rows of each labelled minute's label and probability. A minute that is not judged gets 0."""
    detector, history, waiting, probabilities = (
        ApneaDetector(assets),
        IntervalHistory(),
        night.intervals[::-1],
        [],
    )
    for start_s in range(0, 60 * len(night.source.is_apnea), 60):
        while waiting and waiting[-1].time_s < start_s + 62 + LOOK_AHEAD_S:
            history.add(waiting.pop())
        probabilities.append(detector.probability(history, start_s) or 0.0)
    return np.array([night.source.is_apnea, probabilities])[:, ~np.isnan(night.source.is_apnea)]


def figures(nights: Sequence[Floats]) -> list[object]:
    labels, probabilities = np.hstack(nights)
    is_apnea, said = labels > 0, probabilities >= THRESHOLD
    auc = (rankdata(probabilities)[is_apnea].mean() - (is_apnea.sum() + 1) / 2) / np.sum(~is_apnea)
    burden_r = np.corrcoef(
        [(night[0].mean(), np.mean(night[1] >= THRESHOLD)) for night in nights], rowvar=False
    )
    shares = (said == is_apnea, said[is_apnea], ~said[~is_apnea])
    return [*(100 * float(share.mean()) for share in shares), f"{auc:.3f}", f"{burden_r[0, 1]:.3f}"]


def _trained_and_judged(
    training: Sequence[CorrectedNight], awake: Sequence[CorrectedNight], tests: Sequence[CorrectedNight]
) -> dict[CorrectedNight, Floats]:
    torch.set_num_threads(1)
    torch.manual_seed(1)
    with tempfile.TemporaryDirectory() as folder:
        train_ensemble(training, awake, 1, Path(folder), np.random.default_rng(1))
        return {night: judged(night, Path(folder)) for night in tests}


def validate_apnea(data: Path) -> None:
    own, other = (
        [CorrectedNight(night, ASSETS) for night in read(data)]
        for read in (apnea_nights, polysomnography_nights)
    )
    awake, held_out_awake = (
        [CorrectedNight(awake_hours(day), ASSETS) for day in days]
        for days in split_by_person(healthy_days(data))
    )
    rows = [["slpdb, as an unseen database", *figures([*_trained_and_judged(own, awake, other).values()])]]
    people = list(dict.fromkeys(night.source.person for night in own + other))
    results: dict[CorrectedNight, Floats] = {}
    for fold in range(FOLDS):
        tests = [night for night in own + other if night.source.person in people[fold::FOLDS]]
        results |= _trained_and_judged([night for night in own + other if night not in tests], awake, tests)
    for name, nights in (("Apnea-ECG", own), ("slpdb", other)):
        rows.append([f"{name}, by person", *figures([results[night] for night in nights])])
    header = ("", "Accuracy, %", "Sensitivity", "Specificity", "AUC", "r of nightly burden")
    print_table("Apnea minutes, by one network of the ensemble", header, rows)
    groups = {
        "Nights with under 5 apnea minutes": [
            results[night] for night in own if night.source.is_apnea.sum() < 5
        ],
        "Held-out people who are up (model-labelled)": [judged(night, ASSETS) for night in held_out_awake],
    }
    rates = {
        name: [60 * float(np.mean(each[1] >= THRESHOLD)) for each in group] for name, group in groups.items()
    }
    print_table(
        "Apnea minutes found in an hour",
        ("", "Recordings", "Median", "Most"),
        [[name, len(each), float(np.median(each)), max(each)] for name, each in rates.items()],
    )
