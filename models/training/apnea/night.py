"""Fits the estimate for a whole night, on what the folds' networks say of people whom they never saw."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from models.apnea.night import NightModel
from models.signals.arrays import Floats
from models.training.apnea.examples import AWAKE, corrected_nights
from models.training.apnea.nights import ApneaNight
from models.training.folds import fold_assets


@dataclass(frozen=True)
class JudgedNight:
    source: ApneaNight
    probabilities: Floats  # for each minute; NaN where it was not judged

    @property
    def mean_probability(self) -> float:
        return float(np.nanmean(self.probabilities))

    @property
    def marked_minutes_an_hour(self) -> float:
        return 60 * float(np.nanmean(self.source.is_apnea))


def cross_validated(data: Path, assets: Path) -> list[JudgedNight]:
    return [
        JudgedNight(night.source, night.judged(fold_assets(night.source.fold, assets)))
        for night in corrected_nights(data)
    ]


def fitted(nights: Sequence[JudgedNight]) -> NightModel:
    clinics: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for night in (night for night in nights if night.source.database != AWAKE):
        clinics[night.source.database].append((night.mean_probability, night.marked_minutes_an_hour))
    return NightModel.fit([*clinics.values()])


def train_apnea_night(data: Path, assets: Path, _: np.random.Generator, left_out: int | None) -> None:
    """The benchmark fits its own for each fold."""
    if left_out is None:
        fitted(cross_validated(data, assets)).save(assets)
