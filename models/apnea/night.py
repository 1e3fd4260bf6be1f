"""What a night's judged minutes say about the apnea that a sleep laboratory would have marked."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import NormalDist, fmean, linear_regression
from typing import Literal, Self

from models.assets import ASSETS

NIGHT_FILE = "apnea_night.json"
FEWEST_JUDGED_MINUTES = 240  # as home sleep tests ask for
LEAST_SDNN_MS = 15  # a heart steadier than any that was learnt from, as a paced one is, cannot show apnea
HIGH_MINUTES_AN_HOUR = 12.5  # Apnea-ECG's patients have 100 or more in a night of eight hours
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

    @classmethod
    def fit(cls, clinics: Sequence[Sequence[tuple[float, float]]]) -> Self:
        """From each night's mean probability, by networks that never saw it, and its marked minutes an hour.

        A wearer is from none of these clinics, so each one's errors are those of the line through the others.
        """
        roots = [[(probability**0.5, marked**0.5) for probability, marked in clinic] for clinic in clinics]
        errors: list[float] = []
        for place, clinic in enumerate(roots):
            slope, intercept = _line(roots[:place] + roots[place + 1 :])
            errors += [y - slope * x - intercept for x, y in clinic]
        return cls(*_line(roots), fmean(error**2 for error in errors) ** 0.5)

    @classmethod
    def load(cls, assets: Path = ASSETS) -> Self:
        return cls(**json.loads((assets / NIGHT_FILE).read_text(encoding="utf-8")))

    def save(self, assets: Path) -> None:
        (assets / NIGHT_FILE).write_text(json.dumps(asdict(self)) + "\n", encoding="utf-8")

    def estimate(self, mean_probability: float) -> NightEstimate:
        root = NormalDist(self.slope * mean_probability**0.5 + self.intercept, self.deviation)
        likeliest, least, most = (
            min(60.0, max(0.0, root.inv_cdf(share)) ** 2)
            for share in (0.5, 0.5 - COVERAGE / 2, 0.5 + COVERAGE / 2)
        )
        return NightEstimate(likeliest, least, most, 1 - root.cdf(HIGH_MINUTES_AN_HOUR**0.5))


def _line(clinics: Sequence[Sequence[tuple[float, float]]]) -> tuple[float, float]:
    xs, ys = zip(*(night for clinic in clinics for night in clinic), strict=True)
    return linear_regression(xs, ys)


def why_no_estimate(
    judged_minutes: int, mean_sdnn_ms: float | None
) -> Literal["too_short", "too_steady"] | None:
    if judged_minutes < FEWEST_JUDGED_MINUTES or mean_sdnn_ms is None:
        return "too_short"
    return "too_steady" if mean_sdnn_ms < LEAST_SDNN_MS else None
