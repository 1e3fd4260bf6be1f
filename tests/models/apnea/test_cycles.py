import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from models.apnea.cycles import FEATURES, CycleFeatures
from models.apnea.rhythm import MINUTE_POINTS
from models.apnea.surges import SurgeCounter

MINUTES = 12


@pytest.mark.parametrize("seed", range(4))
def test_a_gateway_minute_by_minute_gets_the_features_that_training_gets_at_once(seed):
    rng = np.random.default_rng(seed)
    log_rr = rng.normal(0, 0.05, MINUTES * MINUTE_POINTS)
    known = np.repeat(rng.random(4 * MINUTES) > 0.3, MINUTE_POINTS // 4) * 1.0
    known[0], live = 1, CycleFeatures()
    by_minute = np.vstack(
        [live(*pair) for pair in zip(*(np.split(x, MINUTES) for x in (log_rr, known)), strict=True)]
    )
    assert by_minute.shape == (MINUTES, FEATURES)
    assert by_minute == pytest.approx(CycleFeatures()(log_rr, known))


def test_what_stands_in_a_gap_is_not_read_and_a_night_may_open_with_one():
    log_rr = np.random.default_rng(1).normal(0, 0.05, MINUTES * MINUTE_POINTS)
    known = np.repeat([0, 0, 1, 1, 1, 0, 0, 0, 1, 1, 1, 1], MINUTE_POINTS) * 1.0
    features = CycleFeatures()(log_rr, known)
    assert np.isfinite(features).all()
    assert np.isfinite(CycleFeatures()(log_rr, 0 * known)).all()
    assert features == pytest.approx(CycleFeatures()(np.where(known, log_rr, 5), known))


@pytest.mark.parametrize(("apart_s", "arrhythmia", "in_step"), [(60, 0.01, 1), (200, 0.01, 0), (60, 0.2, 0)])
def test_surges_count_if_they_come_in_step_and_stand_out_from_the_breathing(apart_s, arrhythmia, in_step):
    times_s = np.arange(30 * MINUTE_POINTS) / 2
    log_rr = -0.2 * (times_s % apart_s < 15) + arrhythmia * np.sin(2 * np.pi * times_s / 4)
    minutes = sliding_window_view(log_rr, MINUTE_POINTS + SurgeCounter.PAST_POINTS)[::MINUTE_POINTS]
    assert SurgeCounter()(minutes, np.ones(len(minutes), bool))[-1, 5:].mean() == pytest.approx(
        in_step, abs=0.05
    )
