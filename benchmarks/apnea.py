"""Apnea in people, and in whole databases, that the models never saw."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch
from scipy.stats import rankdata

from benchmarks.common import by_person, percent, print_table
from models.apnea.detector import THRESHOLD
from models.apnea.night import FEWEST_JUDGED_MINUTES, NightEstimate, NightModel
from models.assets import ASSETS
from models.signals.arrays import Floats
from models.sleep.stages import ASLEEP_ERROR_SHARE
from models.training.apnea.examples import DAYS, corrected_nights
from models.training.apnea.night import JudgedNight, cross_validated, fitted, fitted_with_oxygen, judge
from models.training.apnea.nights import REM, WAKE, ApneaNight
from models.training.apnea.train import train_on

DATABASES = ("apnea-ecg", "slpdb", "ucddb", "hugcdn-oxi")
MINUTE_TITLES = ("AUC", "Accuracy, %", "Sensitivity", "Specificity", "r of nightly burden", "r with the AHI")
SLEEP_TITLES = (
    "Kappa",
    "Of asleep and awake",
    "Error of the time asleep, min",
    "In the interval, %",
    "REM found, %",
)
NIGHT_TITLES = (
    "Nights",
    "Error, minutes an hour",
    "In the interval, %",
    "Given a band, %",
    "The right band, % of all",
)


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
    tests: Sequence[JudgedNight],
    others: Sequence[JudgedNight],
    group: Callable[[ApneaNight], object],
    fit: Callable[[Sequence[JudgedNight]], NightModel] = fitted,
) -> Iterator[tuple[JudgedNight, NightEstimate]]:
    """Each by a line that was fitted without its own group. A night that is too short has none."""
    for night in tests:
        model = fit([each for each in others if group(each.source) != group(night.source)])
        if np.isfinite(night.probabilities).sum() >= FEWEST_JUDGED_MINUTES:
            yield night, model.estimate(night.mean_probability)


def _night_row(estimates: Iterable[tuple[JudgedNight, NightEstimate]]) -> list[object]:
    rows = []
    for night, estimate in estimates:
        marked = night.marked_minutes_an_hour
        counts = (
            (abs(estimate.likeliest - marked), 100),
            (estimate.least <= marked <= estimate.most, 1),
            (estimate.band is not None, 1),
            (
                estimate.band == {True: "high", False: "low", None: ""}[night.is_high],
                night.is_high is not None,
            ),
        )
        rows.append(((night.source.database, night.source.person), counts))
    columns = ([(person, counts[column]) for person, counts in rows] for column in range(4))
    return [len(rows), *(by_person(percent, column) for column in columns)]


def _of(name: str, nights: Sequence[JudgedNight]) -> list[JudgedNight]:
    return [night for night in nights if night.source.database == name]


def _print_nights(
    nights: Sequence[JudgedNight], group: Callable[[ApneaNight], object], all_of: Sequence[JudgedNight]
) -> None:
    print_table(
        "Minutes", ("", *MINUTE_TITLES), [[name, *_minute_row(_of(name, nights))] for name in DATABASES]
    )
    groups = {"All": nights, **{name: _of(name, nights) for name in DATABASES if name != "slpdb"}}
    rows = [[name, *_night_row(_estimates(own, all_of, group))] for name, own in groups.items()]
    print_table("Nights of four judged hours", ("", *NIGHT_TITLES), rows)


def validate_apnea(data: Path) -> None:
    """By person."""
    judged = cross_validated(data, ASSETS)
    marked = [night for night in judged if night.source.database != DAYS]
    _print_nights(marked, lambda each: each.fold, marked)
    calm = [_found_an_hour(each) for each in marked if np.nansum(each.source.is_apnea) < 5]
    up = [each.probabilities[each.source.is_apnea == 0] for each in _of(DAYS, judged)]
    groups = {
        "Nights with under 5 apnea minutes": calm,
        "People who are up (model-labelled)": [60 * float(np.mean(each >= THRESHOLD)) for each in up],
        "% of their minutes that are not screened": [100 * float(np.isnan(each).mean()) for each in up],
    }
    rows = [[name, len(own), *map(float, np.percentile(own, [50, 0, 100]))] for name, own in groups.items()]
    print_table("Apnea minutes found in an hour", ("", "Recordings", "Median", "Least", "Most"), rows)
    print_table(
        "Sleep", ("", *SLEEP_TITLES), [[name, *_sleep_row(_of(name, marked))] for name in ("ucddb", "slpdb")]
    )

    rows = []
    for basis, with_heart in (("both", True), ("oxygen alone", False)):
        own = cross_validated(data, ASSETS, True, with_heart)
        fit = partial(fitted_with_oxygen, by_heart=fitted(marked))
        nights = _night_row(_estimates(_of("hugcdn-oxi", own), own, lambda each: each.fold, fit))
        other = f"{_auc(_of('ucddb', own)):.2f}"
        rows.append([basis, *_minute_row(_of("hugcdn-oxi", own))[:-1], *nights, other])
    print_table(
        "With oxygen, in hugcdn-oxi", ("", *MINUTE_TITLES[:-1], *NIGHT_TITLES, "AUC in ucddb's two"), rows
    )


def validate_apnea_elsewhere(data: Path) -> None:
    """Each database by networks that never saw it. This trains four more."""
    torch.set_num_threads(1)
    nights, unseen = corrected_nights(data), []
    for name in DATABASES:
        torch.manual_seed(1)
        with tempfile.TemporaryDirectory() as folder:
            others = [night for night in nights if night.source.database != name]
            train_on(others, 1, Path(folder), np.random.default_rng(1))
            unseen += [judge(night, Path(folder)) for night in nights if night.source.database == name]
    _print_nights(unseen, lambda each: each.database, unseen)
    print_table(
        "Sleep", ("", *SLEEP_TITLES), [[name, *_sleep_row(_of(name, unseen))] for name in ("ucddb", "slpdb")]
    )


def _kappa(nights: Sequence[Floats]) -> float:
    marked, said = np.hstack(nights)
    chance = sum(np.mean(marked == each) * np.mean(said == each) for each in range(3))
    return float((np.mean(marked == said) - chance) / (1 - chance))


def _sleep_row(nights: Sequence[JudgedNight]) -> list[str]:
    """A minute is scored by its first half. One with no stage counts as wrong, and as not asleep."""
    people = []
    for night in nights:
        marked = np.asarray(night.source.stages)[::2][: len(night.stages)]
        pair = np.array([marked, np.nan_to_num(night.stages[: len(marked)], nan=-1)])
        people.append((night.source.person, pair[:, np.isfinite(marked)]))
    errors = [(who, abs(int(np.diff((pair > WAKE).sum(axis=1))[0])), pair.shape[1]) for who, pair in people]
    return [
        by_person(_kappa, people, 2),
        by_person(_kappa, ((who, np.minimum(pair, 1)) for who, pair in people), 2),
        by_person(percent, ((who, (error, 100)) for who, error, _ in errors), 0),
        by_person(
            percent, ((who, (error <= ASLEEP_ERROR_SHARE * count, 1)) for who, error, count in errors), 0
        ),
        by_person(
            percent,
            ((who, ((pair == REM).all(axis=0).sum(), (pair[0] == REM).sum())) for who, pair in people),
            0,
        ),
    ]
