import numpy as np
import pytest

from models.apnea.night import NightModel


def test_the_interval_holds_eight_nights_of_ten_though_each_clinic_marks_differently():
    rng = np.random.default_rng(1)

    def clinic(shift):
        probabilities = rng.uniform(0.25, 0.5, 1000)
        marked = (10 * probabilities**0.5 - 1.5 + shift + rng.normal(0, 0.5, 1000)) ** 2
        return [*zip(probabilities.tolist(), marked.tolist(), strict=True)]

    model = NightModel.fit([clinic(shift) for shift in (-0.5, 0, 0.5)])
    estimates = [(model.estimate(probability), truth) for probability, truth in clinic(0.6)]
    assert np.mean([each.least < truth < each.most for each, truth in estimates]) == pytest.approx(
        0.8, abs=0.05
    )


def test_the_band_is_low_then_withheld_then_high_and_no_estimate_passes_the_hour():
    estimates = [NightModel.load().estimate(share) for share in np.linspace(0, 1, 101)]
    assert list(dict.fromkeys(each.band for each in estimates)) == ["low", None, "high"]
    assert all(0 <= each.least <= each.likeliest <= each.most <= 60 for each in estimates)
