import numpy as np
import pytest

from models.apnea.night import NightModel


def test_the_interval_holds_eight_new_nights_of_ten():
    rng = np.random.default_rng(1)
    probabilities = rng.uniform(0.2, 0.5, 4000)
    marked = (10 * probabilities**0.5 - 1.5 + rng.normal(0, 0.8, 4000)) ** 2
    model = NightModel.fit(probabilities[:1000].tolist(), marked[:1000].tolist())
    estimates = map(model.estimate, probabilities[1000:])
    inside = [each.least < truth < each.most for each, truth in zip(estimates, marked[1000:], strict=True)]
    assert np.mean(inside) == pytest.approx(0.8, abs=0.03)


def test_the_band_is_low_then_withheld_then_high_and_no_estimate_passes_the_hour():
    estimates = [NightModel.load().estimate(share) for share in np.linspace(0, 1, 101)]
    assert list(dict.fromkeys(each.band for each in estimates)) == ["low", None, "high"]
    assert all(0 <= each.least <= each.likeliest <= each.most <= 60 for each in estimates)
