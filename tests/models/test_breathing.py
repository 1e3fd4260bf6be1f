import numpy as np
import pytest

from models.beats.beat import Beat, QrsShape
from models.breathing import BreathingEstimator
from models.rr.series import Interval, IntervalHistory, Label, LabelledBeat


def estimate(rate_bpm, qrs_swing=0.05, rr_swing=0.0, quality=1.0):
    rng, estimator, history = np.random.default_rng(1), BreathingEstimator(), IntervalHistory()
    time_s = 0.0
    while time_s < 70:
        rr_ms = 700 * (1 + rr_swing * np.sin(2 * np.pi * rate_bpm / 60 * time_s) + rng.normal(0, 0.005))
        time_s += rr_ms / 1000
        sizes = 1 + qrs_swing * np.sin(2 * np.pi * rate_bpm / 60 * time_s) + rng.normal(0, 0.01, 4)
        beat = Beat(time_s, rr_ms, quality, quality and QrsShape(0, *sizes))
        estimator.push(LabelledBeat(beat, Label.NORMAL))
        history.add(Interval(time_s, rr_ms, False, beat.is_reliable))
    return estimator.estimate(history, 70)


@pytest.mark.parametrize("rate_bpm", [6, 14, 25, 38])
def test_the_rate_comes_from_the_qrs(rate_bpm):
    breathing = estimate(rate_bpm)
    assert (breathing.rate_bpm, breathing.basis) == (pytest.approx(rate_bpm, abs=0.5), "ecg")


def test_intervals_alone_give_a_rate_and_say_so():
    breathing = estimate(15, rr_swing=0.03, quality=None)
    assert (breathing.rate_bpm, breathing.basis) == (pytest.approx(15, abs=0.5), "rr")


def test_no_sway_or_a_poor_signal_gives_no_rate():
    assert estimate(15, qrs_swing=0).rate_bpm is None
    assert estimate(15, quality=0.2).rate_bpm is None
