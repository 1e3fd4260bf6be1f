import numpy as np
import pytest

from models.oxygen.falls import FallFinder
from models.oxygen.trace import DELAY_S, OxygenTrace
from tests.support.signals import dips


def followed(percents):
    trace, finder = OxygenTrace(), FallFinder()
    believed = [trace.push(each) for each in np.asarray(percents).tolist()]
    falls = [fall for at, now in enumerate(believed) if (fall := finder.push(at - DELAY_S, now))]
    return falls, min(now.percent for now in believed if now.percent)


@pytest.mark.parametrize("held_s", [1, 4, 12])
@pytest.mark.parametrize(("depth", "count"), [(2, 0), (4, 20), (30, 20)])
def test_each_dip_counts_once_however_the_oximeter_holds_its_values(held_s, depth, count):
    assert len(followed(dips(1220, depth)[::held_s].repeat(held_s))[0]) == count


def test_a_fall_has_its_times_and_its_depth():
    (fall,), _ = followed(dips(100))
    assert (fall.from_percent, fall.lowest_percent) == (96, 88)
    assert (fall.start_s, fall.lowest_s, fall.end_s) == pytest.approx((11, 39, 45), abs=1)


@pytest.mark.parametrize(
    "artifact",
    [[60] * 4, [4] * 30, [0] * 30, [96, 127] * 9, [95, 94, 93, 92, 92, 92, *[0] * 20], [93] * 600],
    ids=["a spike", "impossible", "off", "flicker", "slipping off", "a new level"],
)
def test_an_artifact_is_no_fall(artifact):
    falls, lowest = followed([96] * 60 + artifact + [96] * 60)
    assert (falls, lowest >= 92) == ([], True)


@pytest.mark.parametrize("deviation", [1, 2, 3])
def test_noise_is_no_fall(deviation):
    assert len(followed(np.random.default_rng(1).normal(94, deviation, 3600).round())[0]) <= 2


def test_a_deep_fall_that_stays_counts_once_and_hides_no_later_one():
    assert len(followed([96] * 60 + [86] * 300 + [*dips(200, 5, usual=86)])[0]) == 4
