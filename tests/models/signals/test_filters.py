"""Our filters, windows and spline stand in for scipy's, so they are held to them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import interpolate, ndimage, signal

from models.signals import filters, windows
from models.signals.filters import cubic_spline

NOISE = np.random.default_rng(1).normal(0, 500, (2, 700))
DESIGNS = [
    (2, "highpass", 130, (0.5,)),
    (4, "lowpass", 2000, (40,)),
    (2, "bandpass", 130, (5, 20)),
    (3, "bandpass", 1000, (100, 250)),
]


@pytest.mark.parametrize(("order", "kind", "rate_hz", "edges_hz"), DESIGNS)
def test_a_butterworth_filter(order, kind, rate_hz, edges_hz):
    theirs = signal.butter(order, np.squeeze(edges_hz), kind, fs=rate_hz, output="sos")
    ours = filters.Filter(filters.butterworth(order, kind, rate_hz, *edges_hz), 2)
    assert ours(NOISE) == pytest.approx(signal.sosfilt(theirs, NOISE), abs=1e-6)


def test_a_notch_a_leaky_sum_and_both_ways():
    values, low_pass = NOISE[0], filters.butterworth(2, "lowpass", 4, 0.7)
    notched = signal.lfilter(*signal.iirnotch(50, 10, 130), values)
    assert filters.Filter(filters.notch(50, 10, 130))(values) == pytest.approx(notched, abs=1e-6)
    summed = signal.lfilter([1], [1, -0.99], values)
    assert filters.Filter(filters.leaky_sum(0.99))(values) == pytest.approx(summed, abs=1e-6)
    assert filters.filtfilt(low_pass, values) == pytest.approx(signal.sosfiltfilt(low_pass, values), abs=1e-6)


@pytest.mark.parametrize("design", [(3, "lowpass", 130, 20), (2, "lowpass", 130, 65)])
def test_a_filter_that_cannot_be_made_is_refused(design):
    with pytest.raises(ValueError, match="no such lowpass"):
        filters.butterworth(*design)


@given(st.lists(st.integers(0, 700), max_size=12).map(sorted))
def test_a_filter_gives_the_same_bits_however_its_input_is_cut(cuts):
    sections = filters.butterworth(2, "bandpass", 130, 5, 20)
    in_pieces = filters.Filter(sections, 2)
    pieces = [in_pieces(piece) for piece in np.split(NOISE, cuts, axis=1)]
    assert np.array_equal(np.hstack(pieces), filters.Filter(sections, 2)(NOISE))


@given(st.integers(1, 60), st.integers(1, 40))
def test_sliding_windows(length, size):
    values = NOISE[:, :length]
    assert windows.moving_mean(values, size) == pytest.approx(
        ndimage.uniform_filter1d(values, size), abs=1e-8
    )
    assert np.array_equal(windows.moving_max(values, size), ndimage.maximum_filter1d(values, size))
    assert windows.blurred(values, size / 4) == pytest.approx(ndimage.gaussian_filter1d(values, size / 4))
    if (odd := size | 1) <= length:
        assert np.array_equal(windows.moving_median(values, odd), ndimage.median_filter(values, (1, odd)))


@given(st.lists(st.floats(0.2, 9), min_size=4, max_size=60))
def test_the_cubic_spline(widths):
    knots, values = np.cumsum(widths), NOISE[0, : len(widths)]
    at = np.linspace(knots[0], knots[-1], 200)
    assert cubic_spline(knots, values, at) == pytest.approx(
        interpolate.CubicSpline(knots, values)(at), abs=1e-5
    )
