import numpy as np
import pytest

from models.rr.hrv import autoregressive_spectra, fourier_spectra, hrv_indices
from models.rr.series import IntervalWindow
from tests.support.signals import sinus_rr


def window(rr_ms, keep=slice(None)):
    return IntervalWindow(0, rr_ms.sum() / 1000, (np.cumsum(rr_ms) / 1000)[keep], rr_ms[keep])


def test_time_domain_indices_of_an_alternating_series():
    hrv = hrv_indices(window(np.tile([970.0, 1030.0], 90)))
    assert (hrv.mean_nn_ms, hrv.rmssd_ms, hrv.nn50) == (1000, 60, 179)
    assert (hrv.sdnn_ms, hrv.total_power_ms2) == pytest.approx((30, 900), rel=0.01)


@pytest.mark.parametrize(("spectrum", "tolerance"), [(fourier_spectra, 0.05), (autoregressive_spectra, 0.25)])
def test_each_band_holds_the_power_of_its_sine(spectrum, tolerance):
    times_s = np.arange(360) * 0.5
    rr_ms = 500 + 20 * np.sin(2 * np.pi * 0.1 * times_s) + 10 * np.sin(2 * np.pi * 0.25 * times_s)
    hrv = hrv_indices(window(rr_ms + np.random.default_rng(1).normal(0, 1, 360)), spectrum)
    assert (hrv.lf_ms2, hrv.hf_ms2, hrv.lf_hf) == pytest.approx((200, 50, 4), rel=tolerance)


def swinging_rr(mean_ms, *tones):
    """Each interval is the sum of those sines, of a frequency and a size, at its own end."""
    rr_ms = []
    while (elapsed_ms := sum(rr_ms)) < 180_000:
        value_ms = mean_ms
        for _ in range(4):
            value_ms = mean_ms + sum(
                ms * np.sin(2e-3 * np.pi * hz * (elapsed_ms + value_ms)) for hz, ms in tones
            )
        rr_ms.append(value_ms)
    return np.array(rr_ms)


@pytest.mark.parametrize("mean_ms", [600, 900, 1200, 1400])
def test_a_slow_heart_loses_none_of_its_hf(mean_ms):
    hrv = hrv_indices(window(swinging_rr(mean_ms, (0.1, 30), (0.3, 20))))
    assert (hrv.lf_ms2, hrv.hf_ms2) == pytest.approx((450, 200), rel=0.04)


def test_the_swings_of_apnea_stay_out_of_lf():
    hrv = hrv_indices(window(swinging_rr(900, (0.025, 90), (0.1, 15), (0.25, 15))))
    assert hrv.lf_ms2 == pytest.approx(112.5, rel=0.1)


@pytest.mark.filterwarnings("ignore")
def test_the_indices_agree_with_neurokit():
    neurokit2 = pytest.importorskip("neurokit2", reason="the benchmark extra is not installed")
    rr_ms = (sinus_rr(200) + 30 * np.sin(np.arange(200) * 0.55)).round()
    peaks_ms, hrv = np.r_[0, np.cumsum(rr_ms)].astype(int), hrv_indices(window(rr_ms))
    by_time = neurokit2.hrv_time(peaks_ms, 1000).iloc[0]
    by_band = neurokit2.hrv_frequency(peaks_ms, 1000, normalize=False).iloc[0]
    assert (hrv.mean_nn_ms, hrv.sdnn_ms, hrv.total_power_ms2, hrv.rmssd_ms, hrv.nn50) == pytest.approx(
        (by_time.HRV_MeanNN, by_time.HRV_SDNN, by_time.HRV_SDNN**2, by_time.HRV_RMSSD, 2 * by_time.HRV_pNN50)
    )
    assert (hrv.lf_ms2, hrv.hf_ms2, hrv.lf_hf) == pytest.approx(
        (by_band.HRV_LF, by_band.HRV_HF, by_band.HRV_LFHF), rel=0.07
    )


def test_no_difference_is_taken_across_a_gap():
    rr_ms = np.r_[np.full(90, 900.0), np.full(90, 1100.0)]
    assert hrv_indices(window(rr_ms, np.r_[:88, 92:180])).rmssd_ms == 0


def test_a_window_with_much_missing_is_unknown():
    assert hrv_indices(window(np.full(180, 1000.0), np.r_[:60, 100:180])) is None


@pytest.mark.parametrize("spectrum", [fourier_spectra, autoregressive_spectra])
def test_a_paced_heart_has_no_ratio(spectrum):
    assert hrv_indices(window(np.full(180, 1000.0)), spectrum).lf_hf is None
