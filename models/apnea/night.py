"""What a night's judged minutes say about the apnea that a sleep laboratory would have marked."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import NormalDist, fmean
from typing import Literal, Self

from models.assets import ASSETS

FEWEST_JUDGED_MINUTES = 240  # as home sleep tests ask for
LEAST_SDNN_MS = 15  # a heart steadier than any that was learnt from, as a paced one is, cannot show apnea
HIGH_AHI = 15  # from which a laboratory calls it moderate
COVERAGE = 0.8  # of the interval
SURE = 0.6

Band = Literal["low", "high"]


@dataclass(frozen=True)
class NightEstimate:
    """Minutes an hour with apnea or hypopnea."""

    likeliest: float
    least: float
    most: float
    chance_high: float

    @property
    def band(self) -> Band | None:
        """None where the two are about as likely."""
        return "high" if self.chance_high >= SURE else "low" if self.chance_high <= 1 - SURE else None


@dataclass(frozen=True)
class NightModel:
    """A line between square roots, on which scale the errors of light and heavy nights are alike."""

    slope: float
    intercept: float
    deviation: float
    # The band has a curve of its own, as laboratories differ in how many minutes they mark for one AHI.
    high_root: float  # the root of the mean probability at which a high AHI is as likely as not
    high_deviation: float
    lasting_share: float  # of the error's variance, that is the same in all of a person's nights

    @classmethod
    def load(cls, assets: Path = ASSETS, with_oxygen: bool = False) -> Self:
        return cls(**json.loads(_file(assets, with_oxygen).read_text(encoding="utf-8")))

    def save(self, assets: Path, with_oxygen: bool) -> None:
        _file(assets, with_oxygen).write_text(json.dumps(asdict(self)) + "\n", encoding="utf-8")

    def estimate(self, mean_probability: float) -> NightEstimate:
        return together([(self, mean_probability)])


def together(nights: Sequence[tuple[NightModel, float]]) -> NightEstimate:
    """Of one person's nights, each with its model and its mean probability."""
    model = nights[0][0]
    narrowing = (model.lasting_share + (1 - model.lasting_share) / len(nights)) ** 0.5
    middle = fmean(own.slope * probability**0.5 + own.intercept for own, probability in nights)
    root = NormalDist(middle, narrowing * max(own.deviation for own, _ in nights))
    likeliest, least, most = (
        min(60.0, max(0.0, root.inv_cdf(share)) ** 2)
        for share in (0.5, 0.5 - COVERAGE / 2, 0.5 + COVERAGE / 2)
    )
    margin = fmean((probability**0.5 - own.high_root) / own.high_deviation for own, probability in nights)
    return NightEstimate(likeliest, least, most, NormalDist().cdf(margin))


def _file(assets: Path, with_oxygen: bool) -> Path:
    return assets / f"apnea_night{'_oxygen' * with_oxygen}.json"


def why_no_estimate(
    judged_minutes: int, mean_sdnn_ms: float | None, with_oxygen: bool = False
) -> Literal["too_short", "too_steady"] | None:
    if judged_minutes < FEWEST_JUDGED_MINUTES or (mean_sdnn_ms is None and not with_oxygen):
        return "too_short"
    return "too_steady" if not with_oxygen and (mean_sdnn_ms or 0) < LEAST_SDNN_MS else None
