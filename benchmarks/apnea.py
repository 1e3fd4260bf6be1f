"""Apnea in a database, and in people, that the model never saw. This trains three more models."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch
from scipy.stats import rankdata

from benchmarks.common import by_person, percent, print_table
from models.apnea.detector import THRESHOLD
from models.apnea.night import FEWEST_JUDGED_MINUTES, HIGH_MINUTES_AN_HOUR, NightEstimate
from models.assets import ASSETS
from models.signals.arrays import Floats
from models.training.apnea.examples import AWAKE, corrected_nights
from models.training.apnea.night import JudgedNight, cross_validated, fitted
from models.training.apnea.nights import ApneaNight
from models.training.apnea.train import train_on

DATABASES = ("apnea-ecg", "slpdb", "ucddb")
PLAIN_AHI = (5, 25)  # a control is under the first, and a plain case over the second


def _minutes(nights: Sequence[JudgedNight]) -> Floats:
    """Rows of each labelled minute's label and probability. A minute that is not judged gets 0."""
    rows = np.hstack([(night.source.is_apnea, np.nan_to_num(night.probabilities)) for night in nights])
    return rows[:, ~np.isnan(rows[0])]


def _auc(nights: Sequence[JudgedNight]) -> float:
    labels, probabilities = _minutes(nights)
    return float(
        (rankdata(probabilities) @ labels / labels.sum() - (labels.sum() + 1) / 2) / np.sum(1 - labels)
    )


def _right_percent(labels_of: Sequence[int], nights: Sequence[JudgedNight]) -> float:
    labels, probabilities = _minutes(nights)
    return 100 * float(np.mean(((probabilities >= THRESHOLD) == labels)[np.isin(labels, labels_of)]))


def _found_an_hour(night: JudgedNight) -> float:
    return 60 * float(np.mean(night.probabilities[~np.isnan(night.probabilities)] >= THRESHOLD))


def _r(truth: Callable[[JudgedNight], float | None], nights: Sequence[JudgedNight]) -> float:
    return float(np.corrcoef(np.array([(truth(night), _found_an_hour(night)) for night in nights]).T)[0, 1])


def _minute_row(nights: Sequence[JudgedNight]) -> list[str]:
    people = [(night.source.person, night) for night in nights]
    return [
        by_person(_auc, people, 3),
        *(by_person(partial(_right_percent, labels), people) for labels in ((0, 1), (1,), (0,))),
        by_person(partial(_r, lambda night: night.marked_minutes_an_hour), people, 2),
        ""
        if nights[0].source.ahi is None
        else by_person(partial(_r, lambda night: night.source.ahi), people, 2),
    ]


def _estimates(
    tests: Sequence[JudgedNight], others: Sequence[JudgedNight], group: Callable[[ApneaNight], object]
) -> Iterator[tuple[JudgedNight, NightEstimate]]:
    """Each by a line that was fitted without its own group. A night that is too short has none."""
    for night in tests:
        model = fitted([each for each in others if group(each.source) != group(night.source)])
        if np.isfinite(night.probabilities).sum() >= FEWEST_JUDGED_MINUTES:
            yield night, model.estimate(night.mean_probability)


def _night_row(estimates: Sequence[tuple[JudgedNight, NightEstimate]]) -> list[object]:
    rows = []
    for night, estimate in estimates:
        marked, is_given = night.marked_minutes_an_hour, estimate.band is not None
        is_right = estimate.band == ("high" if marked >= HIGH_MINUTES_AN_HOUR else "low")
        is_plain = night.source.ahi is not None and not PLAIN_AHI[0] <= night.source.ahi <= PLAIN_AHI[1]
        counts = (
            (abs(estimate.likeliest - marked), 100),
            (estimate.least <= marked <= estimate.most, 1),
            (is_given, 1),
            (is_right, is_given),
            (is_right and is_plain, is_plain),
        )
        rows.append(((night.source.database, night.source.person), counts))
    columns = ([(person, counts[column]) for person, counts in rows] for column in range(5))
    return [len(rows), *(by_person(percent, column) for column in columns)]


def _without_their_database(data: Path) -> Iterator[JudgedNight]:
    torch.set_num_threads(1)
    nights = corrected_nights(data)
    for name in DATABASES:
        torch.manual_seed(1)
        with tempfile.TemporaryDirectory() as folder:
            others = [night for night in nights if night.source.database != name]
            train_on(others, 1, Path(folder), np.random.default_rng(1))
            for night in (night for night in nights if night.source.database == name):
                yield JudgedNight(night.source, night.judged(Path(folder)))


def validate_apnea(data: Path) -> None:
    judged, unseen = cross_validated(data, ASSETS), list(_without_their_database(data))
    marked = [night for night in judged if night.source.database != AWAKE]
    ways = {"left out whole": unseen, "by person": marked}
    rows: list[list[object]] = [
        [f"{name}, {way}", *_minute_row([night for night in nights if night.source.database == name])]
        for way, nights in ways.items()
        for name in DATABASES
    ]
    header = ("", "AUC", "Accuracy, %", "Sensitivity", "Specificity", "r of nightly burden", "r with the AHI")
    print_table("Minutes", header, rows)

    rows = [
        [
            "Each database left out whole",
            *_night_row([*_estimates(unseen, marked, lambda each: each.database)]),
        ],
        ["By person", *_night_row([*_estimates(marked, marked, lambda each: each.fold)])],
    ]
    titles = (
        "Error, minutes an hour",
        "In the interval, %",
        "Given a band",
        "Right, of those",
        "Plain ones right",
    )
    print_table("Nights of four judged hours", ("", "Nights", *titles), rows)

    groups = {
        "Nights with under 5 apnea minutes": [each for each in marked if np.nansum(each.source.is_apnea) < 5],
        "People who are up (model-labelled)": [each for each in judged if each.source.database == AWAKE],
    }
    rows = [
        [name, len(nights), *map(float, np.percentile([_found_an_hour(each) for each in nights], [50, 100]))]
        for name, nights in groups.items()
    ]
    print_table("Apnea minutes found in an hour, by person", ("", "Recordings", "Median", "Most"), rows)
