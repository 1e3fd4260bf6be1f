import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensors.strap.frame_clock import FrameClock
from sensors.strap.interval_clock import IntervalClock

FRAME_S = 73 / 130.15


def place(frames):
    """Times for frames of (the strap's time, the arrival), both in s."""
    clock = FrameClock(130)
    placed = [clock.place(round(stamp_s * 1e9), 73, arrival_s) for stamp_s, arrival_s in frames]
    return np.concatenate([times_s for times_s in placed if times_s is not None])


def gaps(times_s):
    steps_s = np.diff(times_s)
    return steps_s[steps_s > 0.013]


@pytest.mark.parametrize("crystal_error", [-50e-6, 50e-6])
def test_a_night_keeps_the_true_rate_and_stays_on_the_host_clock(crystal_error):
    true_s = np.arange(1, 50_000) * FRAME_S
    delays_s = np.random.default_rng(1).exponential(0.05, len(true_s))
    times_s = place(zip(true_s * (1 + crystal_error), true_s + delays_s, strict=True))
    assert not len(gaps(times_s))
    assert times_s[-1] == pytest.approx(true_s[-1], abs=0.02)


def test_lost_frames_leave_a_gap_of_their_length_and_stretch_nothing():
    times_s = place((n * FRAME_S, n * FRAME_S) for n in (1, 2, 3, 6, 7))
    assert gaps(times_s) == pytest.approx([2 * FRAME_S + 1 / 130.15], abs=0.002)


def test_a_burst_of_late_frames_is_no_gap():
    assert not len(gaps(place((n * FRAME_S, max(n, 30 * (n > 20)) * FRAME_S) for n in range(1, 60))))


def test_repeated_frames_cannot_push_time_ahead_of_the_host():
    times_s = place((n // 2 * FRAME_S, n // 2 * FRAME_S) for n in range(2, 400))
    assert times_s[-1] < 200 * FRAME_S + 2


@given(st.lists(st.tuples(st.floats(0, 1e9), st.floats(0, 5)), min_size=1, max_size=30))
def test_whatever_the_strap_says_time_goes_forward(frames):
    stamps_s, waits_s = zip(*frames, strict=True)
    times_s = place(zip(stamps_s, np.cumsum(waits_s), strict=True))
    assert times_s[0] >= 0
    assert (np.diff(times_s) > 0.007).all()


def test_intervals_are_summed_through_jitter():
    clock, rng = IntervalClock(), np.random.default_rng(1)
    beats = [beat for n in range(2, 500) for beat in clock.place([1000], n + rng.uniform(0, 1.5))]
    assert [beat.rr_ms for beat in beats] == [None] + [1000] * 498


def test_no_interval_is_given_across_lost_notifications():
    clock = IntervalClock()
    beats = [beat for n in (2, 3, 4, 20, 21) for beat in clock.place([1000], n)]
    assert [beat.rr_ms for beat in beats] == [None, 1000, 1000, 1000, None, 1000, 1000]
    assert beats[-1].time_s == pytest.approx(21, abs=1)


@pytest.mark.parametrize("error", [-3e-3, -1e-3, 1e-3, 3e-3])
def test_after_a_night_on_a_poor_clock_a_lost_frame_costs_only_itself(error):
    true_s = np.delete(np.arange(1, 52_000) * FRAME_S, 51_000)
    delays_s = np.random.default_rng(1).exponential(0.05, len(true_s))
    times_s = place(zip(true_s * (1 + error), true_s + delays_s, strict=True))
    assert len(times_s) == 73 * len(true_s)
    assert gaps(times_s) == pytest.approx([FRAME_S], abs=0.02)
    assert times_s[-1] == pytest.approx(true_s[-1], abs=0.5)
