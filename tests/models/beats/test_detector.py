import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

from models.beats.detector import BeatDetector
from models.beats.settling import SettlingGate
from sensors.simulator.script import Activity
from tests.support.signals import simulated_ecg


def detect(ecg_uv, rate_hz=130):
    detector = BeatDetector(rate_hz)
    return (
        detector.push(*SettlingGate(rate_hz).push(np.arange(len(ecg_uv)) / rate_hz, ecg_uv))
        + detector.flush()
    )


def times(beats, start_s=2, end_s=58):
    return np.array([beat.time_s for beat in beats if start_s < beat.time_s < end_s])


@pytest.mark.parametrize(
    ("rate_hz", "gain"), [(130, 1), (130, -1), (130, 0.2), (130, 10), (100, 1), (1000, 1)]
)
def test_every_beat_is_found_between_samples(rate_hz, gain):
    _, ecg_uv, truth = simulated_ecg(rate_hz=rate_hz)
    errors_s = times(detect(gain * ecg_uv, rate_hz)) - times(truth)
    assert np.abs(errors_s).max() < 0.008
    assert errors_s.std() < 0.001


@pytest.mark.parametrize("activity", [Activity.ECTOPIC, Activity.RACING, Activity.SLOW])
def test_beats_that_no_prediction_expects_are_found(activity):
    _, ecg_uv, truth = simulated_ecg((Activity.QUIET, 15), (activity, 45))
    assert times(detect(ecg_uv)) == pytest.approx(times(truth), abs=0.03)


def test_a_small_beat_is_taken_where_it_is_predicted():
    times_s, ecg_uv, truth = simulated_ecg()
    ecg_uv[np.abs(times_s - truth[20].time_s) < 0.4] *= 0.18
    assert len(times(detect(ecg_uv))) == len(times(truth))


@pytest.mark.parametrize("noise_uv", [0, 10, 500])
def test_noise_and_a_flat_line_give_no_beats(noise_uv):
    assert detect(np.random.default_rng(1).normal(300, noise_uv, 130 * 120)) == []


def test_the_opening_transient_gives_no_beats_of_its_own():
    times_s, ecg_uv, truth = simulated_ecg()
    found = times(detect(ecg_uv + 10_000 * np.exp(-times_s / 0.6)), start_s=0)
    assert 1 < found[0] < 4
    assert found == pytest.approx(times(truth, found[0] - 0.1), abs=0.01)


def test_a_beat_is_out_within_two_seconds():
    times_s, ecg_uv, _ = simulated_ecg()
    detector, delays_s = BeatDetector(130), []
    for start in range(0, len(ecg_uv), 73):
        part = slice(start, start + 73)
        delays_s += [times_s[part][-1] - beat.time_s for beat in detector.push(times_s[part], ecg_uv[part])]
    assert max(delays_s) < 2


def test_cardiologists_beats_are_found_at_the_straps_rate(data):
    hits = total = 0
    for path in sorted((data / "mitdb").glob("*.atr")):
        record = str(path.with_suffix(""))
        lead_uv = wfdb.rdrecord(record, sampto=360 * 300).p_signal[:, 0] * 1000
        marks = wfdb.rdann(record, "atr", sampto=360 * 300)
        labelled_s = marks.sample[np.isin(marks.symbol, list("NLRBAaJSVrFejnE/fQ"))] / 360
        found_s = times(detect(resample_poly(lead_uv, 13, 36, padtype="line")), 0, 300)
        flutter_s = np.r_[-9, marks.sample[np.array(marks.symbol) == "!"] / 360]  # not beats, nor scored
        found_s = found_s[np.abs(found_s[:, None] - flutter_s).min(axis=1) > 0.25]
        hits += np.sum(np.abs(labelled_s[:, None] - found_s).min(axis=1) < 0.15)
        total += len(labelled_s) + len(found_s)
    assert 2 * hits / total > 0.995
