import numpy as np
import pytest

from models.apnea.night import NightModel, together


def test_the_band_is_low_then_withheld_then_high_and_no_estimate_passes_the_hour():
    estimates = [NightModel.load().estimate(share) for share in np.linspace(0, 1, 1001)]
    assert list(dict.fromkeys(each.band for each in estimates)) == ["low", None, "high"]
    assert all(0 <= each.least <= each.likeliest <= each.most <= 60 for each in estimates)


def test_more_nights_narrow_the_interval_only_by_what_varies_from_night_to_night():
    model = NightModel.load()
    one, seven, many = (together([(model, 0.35)] * count) for count in (1, 7, 1000))
    widths = [each.most**0.5 - each.least**0.5 for each in (one, seven, many)]
    assert (one, widths[1] < widths[0]) == (model.estimate(0.35), True)
    assert widths[2] / widths[0] == pytest.approx(model.lasting_share**0.5, abs=0.01)
