import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from models.codec import tension
from tests.support.signals import simulated_ecg


def test_few_knots_follow_an_ecg_at_the_sources_rate_and_keep_its_peaks():
    _, ecg_uv, _ = simulated_ecg(rate_hz=500)
    knots = tension.choose_knots(ecg_uv, 500, 60)
    restored_uv = tension.restore(knots, ecg_uv[knots], 500)
    assert len(knots) / len(ecg_uv) < 0.12
    assert restored_uv[knots] == pytest.approx(ecg_uv[knots])
    assert np.std(restored_uv - ecg_uv) / np.std(ecg_uv) < 0.2
    assert restored_uv.max() == pytest.approx(ecg_uv.max(), rel=0.02)


def test_tension_leads_from_a_cubic_spline_to_straight_lines(monkeypatch):
    knots, values_uv, samples = np.array([0, 9, 20, 26, 40]), np.array([0.0, 30, -20, 10, 0]), np.arange(41)
    monkeypatch.setattr(tension, "TENSION", 0.002)
    cubic_uv = CubicSpline(knots, values_uv, bc_type="clamped")(samples)
    assert tension.restore(knots, values_uv, 500) == pytest.approx(cubic_uv, abs=0.01)
    monkeypatch.setattr(tension, "TENSION", 50)
    assert tension.restore(knots, values_uv, 500) == pytest.approx(
        np.interp(samples, knots, values_uv), abs=2
    )
