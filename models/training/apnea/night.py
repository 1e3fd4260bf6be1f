"""Fits the estimate for a whole night, on what the folds' networks say of people whom they never saw."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm

from models.apnea.night import HIGH_AHI, NightModel
from models.apnea.oxygen import OxygenApnea
from models.signals.arrays import Floats
from models.signals.network import probability
from models.sleep.stages import SleepStage, SleepStager
from models.training.apnea.examples import DAYS, CorrectedNight, corrected_nights
from models.training.apnea.nights import ApneaNight
from models.training.apnea.oxygen import believed, windows_of
from models.training.folds import fold_assets

LEAST_HIGH_DEVIATION = 0.03  # plain cases alone would make the band seem certain
LEAST_LASTING_SHARE = 0.5  # few people have two nights


@dataclass(frozen=True)
class JudgedNight:
    source: ApneaNight
    probabilities: Floats  # for each minute; NaN where it was not judged
    stages: Floats  # likewise, as the source numbers them

    @property
    def mean_probability(self) -> float:
        return float(np.nanmean(self.probabilities))

    @property
    def marked_minutes_an_hour(self) -> float:
        return 60 * float(np.nanmean(self.source.is_apnea))

    @property
    def is_high(self) -> bool | None:
        if self.source.database == "hugcdn-oxi":
            return not self.source.name.startswith("C")
        return None if self.source.ahi is None else self.source.ahi >= HIGH_AHI


def judge(
    night: CorrectedNight, assets: Path, with_oxygen: bool = False, with_heart: bool = True
) -> JudgedNight:
    """As the chain does."""
    rows = [row if with_heart and np.isfinite(row[0]) else None for row in night.judged(assets).tolist()]
    logits = [row and row[0] for row in rows]
    if with_oxygen:
        logits = OxygenApnea(assets)(
            windows_of(believed(np.asarray(night.source.spo2_percent)), len(rows)), logits
        )
    stager, found = SleepStager(), []
    for row, logit in zip(rows, logits, strict=True):
        sleep = stager.push(row and row[1:], chance := None if logit is None else probability(logit), None)
        found.append((None if sleep and sleep.is_up else chance, sleep and [*SleepStage].index(sleep.stage)))
    return JudgedNight(night.source, *np.array(found, np.float64).T)


def cross_validated(
    data: Path, assets: Path, with_oxygen: bool = False, with_heart: bool = True
) -> list[JudgedNight]:
    return [
        judge(night, fold_assets(night.source.fold, assets), with_oxygen, with_heart)
        for night in corrected_nights(data)
        if night.source.spo2_percent is not None or not with_oxygen
    ]


def fitted(nights: Sequence[JudgedNight]) -> NightModel:
    """A wearer is from none of these clinics, so each one's errors are from the line through the others."""
    nights = [night for night in nights if night.source.database != DAYS]
    clinics = np.array([night.source.database for night in nights])
    xs, ys = np.sqrt([(night.mean_probability, night.marked_minutes_an_hour) for night in nights]).T
    errors = ys - np.polyval(line := np.polyfit(xs, ys, 1), xs)
    for is_own in (clinics == name for name in set(clinics) if np.sum(clinics != name) > 2):
        errors[is_own] = ys[is_own] - np.polyval(np.polyfit(xs[~is_own], ys[~is_own], 1), xs[is_own])
    deviation = float(np.sqrt(np.mean(errors**2)))
    return NightModel(
        float(line[0]), float(line[1]), deviation, *_band(nights), _lasting_share(nights, errors, deviation)
    )


def fitted_with_oxygen(nights: Sequence[JudgedNight], by_heart: NightModel) -> NightModel:
    """Nearly all are one hospital's, with no mild case, so the interval is no narrower than the heart's."""
    model = fitted(nights)
    return replace(
        model, deviation=max(model.deviation, by_heart.deviation), lasting_share=by_heart.lasting_share
    )


def _band(nights: Sequence[JudgedNight]) -> tuple[float, float]:
    known = [
        (night.mean_probability**0.5, 2 * night.is_high - 1) for night in nights if night.is_high is not None
    ]
    roots, signs = np.array(known).T

    def misfit(guess: Floats) -> float:
        return -float(norm.logcdf(signs * (roots - guess[0]) / guess[1]).sum())

    best = minimize(
        misfit,
        np.array([0.45, 0.1]),
        bounds=((0, 1), (LEAST_HIGH_DEVIATION, 1)),
    )
    return float(best.x[0]), float(best.x[1])


def _lasting_share(nights: Sequence[JudgedNight], errors: Floats, deviation: float) -> float:
    """What is left once the variance between one person's nights is taken out."""
    people = defaultdict(list)
    for night, error in zip(nights, errors, strict=True):
        people[night.source.database, night.source.person].append(error)
    if not (within := [np.var(own, ddof=1) for own in people.values() if len(own) > 1]):
        return 1.0
    return max(LEAST_LASTING_SHARE, 1 - float(np.mean(within)) / deviation**2)


def train_apnea_night(data: Path, assets: Path, _: np.random.Generator, left_out: int | None) -> None:
    """The benchmark fits its own for each fold."""
    if left_out is None:
        (by_heart := fitted(cross_validated(data, assets))).save(assets, with_oxygen=False)
        fitted_with_oxygen(cross_validated(data, assets, True), by_heart).save(assets, with_oxygen=True)
