import numpy as np
import pytest

from models.beats.detectors import DETECTORS
from models.beats.network_detector import NetworkDetector
from models.beats.template_detector import TemplateDetector
from models.chain.ecg_run import SettlingGate
from models.signals.samples import Samples
from models.training.ecg_records import mitdb, recorded_noise, resampled
from sensors.simulator.script import Activity
from tests.support.signals import simulated_ecg

P_WAVE, NARROW_QRS, T_WAVE = (-0.16, 0.025, 110), [(0, 0.011, 1000), (0.03, 0.011, -380)], (0.26, 0.05, 240)
REGULAR_S = np.cumsum(0.9 + 0.03 * np.sin(np.arange(66)))


@pytest.fixture(params=DETECTORS.values(), ids=list(DETECTORS))
def kind(request):
    return request.param


def detect(kind, ecg_uv, rate_hz=130):
    detector, gate = kind(rate_hz), SettlingGate(rate_hz)
    times_s, (settled_uv,) = gate.push(Samples(np.arange(len(ecg_uv)) / rate_hz, ecg_uv[None]))
    return detector.push(times_s, settled_uv) + detector.flush()


def between(beats, start_s=2, end_s=58):
    return [beat for beat in beats if start_s < beat.time_s < end_s]


def times(beats, start_s=2, end_s=58):
    return np.array([beat.time_s for beat in between(beats, start_s, end_s)])


def drawn_ecg(waves, beats_s=REGULAR_S, rate_hz=130):
    """A minute of bells, each given as its offset from R, its width and its height."""
    since_s = np.arange(60 * rate_hz)[:, None] / rate_hz - beats_s
    bells = (height * np.exp(-0.5 * ((since_s - offset) / width) ** 2) for offset, width, height in waves)
    return sum(bells).sum(axis=1) + np.random.default_rng(1).normal(0, 8, len(since_s))


@pytest.mark.parametrize(
    ("rate_hz", "gain"), [(130, 1), (130, -1), (130, 0.2), (130, 10), (100, 1), (360, 1), (1000, 1)]
)
def test_every_beat_is_found_between_samples(kind, rate_hz, gain):
    _, ecg_uv, truth = simulated_ecg(rate_hz=rate_hz)
    found = between(detect(kind, gain * ecg_uv, rate_hz))
    errors_s = times(found) - times(truth)
    assert np.abs(errors_s).max() < 0.008
    assert errors_s.std() < 0.001
    assert all(beat.is_reliable for beat in found)


@pytest.mark.parametrize("activity", [Activity.ECTOPIC, Activity.RACING, Activity.SLOW])
def test_beats_that_no_prediction_expects_are_found(kind, activity):
    _, ecg_uv, truth = simulated_ecg((Activity.QUIET, 15), (activity, 45))
    found = between(detect(kind, ecg_uv))
    assert times(found) == pytest.approx(times(truth), abs=0.03)
    assert [beat.is_ventricular for beat in found] == [beat.is_ventricular for beat in between(truth)]


@pytest.mark.parametrize(
    "waves",
    [
        pytest.param([P_WAVE, *NARROW_QRS, (0.26, 0.045, 1100)], id="a tall T wave"),
        pytest.param([P_WAVE, (-0.02, 0.018, 700), (0.025, 0.02, 900), (0.3, 0.06, -400)], id="a wide QRS"),
        pytest.param([(-0.07, 0.003, 1500), (0, 0.028, -1200), (0.3, 0.06, 500)], id="pacing"),
    ],
)
def test_an_unusual_heart_gives_one_beat_for_each(kind, waves):
    found_s = times(detect(kind, drawn_ecg(waves, rate_hz=360), 360))
    assert found_s == pytest.approx(REGULAR_S[(REGULAR_S > 2) & (REGULAR_S < 58)], abs=0.08)


@pytest.mark.parametrize(("frequency_hz", "size_uv"), [(50, 400), (60, 400), (0.3, 900)])
def test_hum_and_wander_do_not_move_the_intervals(kind, frequency_hz, size_uv):
    times_s, ecg_uv, truth = simulated_ecg(rate_hz=250)
    found = detect(kind, ecg_uv + size_uv * np.sin(2 * np.pi * frequency_hz * times_s), 250)
    assert np.diff(times(found, 12)) == pytest.approx(np.diff(times(truth, 12)), abs=0.004)


def test_a_small_beat_is_taken_where_it_is_predicted():
    times_s, ecg_uv, truth = simulated_ecg()
    ecg_uv[np.abs(times_s - truth[20].time_s) < 0.4] *= 0.18
    assert len(times(detect(TemplateDetector, ecg_uv))) == len(times(truth))


@pytest.mark.parametrize("noise_uv", [0, 10, 500])
def test_noise_and_a_flat_line_give_no_beats(kind, noise_uv):
    assert detect(kind, np.random.default_rng(1).normal(300, noise_uv, 130 * 120)) == []


def test_beats_that_are_found_in_noise_are_trusted_but_not_clean():
    times_s, ecg_uv, truth = simulated_ecg()
    noise_uv = np.random.default_rng(1).normal(0, 260, len(ecg_uv)) * (times_s > 30)
    found = detect(NetworkDetector, ecg_uv + noise_uv)
    assert len(times(found)) == pytest.approx(len(times(truth)), abs=2)
    assert np.mean([beat.is_reliable for beat in between(found, 32)]) > 0.9
    assert np.mean([beat.is_clean for beat in between(found, 32)]) < 0.2


def test_the_opening_transient_gives_no_beats_of_its_own(kind):
    times_s, ecg_uv, truth = simulated_ecg()
    found = times(detect(kind, ecg_uv + 10_000 * np.exp(-times_s / 0.6)), start_s=0)
    assert 1 < found[0] < 4
    assert found == pytest.approx(times(truth, found[0] - 0.1), abs=0.01)


def test_a_beat_is_out_within_two_seconds(kind):
    times_s, ecg_uv, _ = simulated_ecg()
    detector, delays_s = kind(130), []
    for start in range(0, len(ecg_uv), 73):
        part = slice(start, start + 73)
        delays_s += [times_s[part][-1] - beat.time_s for beat in detector.push(times_s[part], ecg_uv[part])]
    assert max(delays_s) < 2


@pytest.mark.parametrize("pr_s", [0.13, 0.18])
def test_p_waves_are_placed(kind, pr_s):
    found = between(detect(kind, drawn_ecg([(-pr_s, 0.025, 110), *NARROW_QRS, T_WAVE])), 10)
    prs_s = np.array([beat.time_s - beat.p_time_s for beat in found if beat.p_time_s])
    assert prs_s == pytest.approx(pr_s, abs=0.02)
    assert len(prs_s) >= len(found) * (1 if kind is NetworkDetector else 0.7)


@pytest.mark.parametrize("pr_s", [0.16, 0.24, 0.29, 0.34])
@pytest.mark.parametrize("later_uv", [0, 55, -70], ids=["plain", "notched", "biphasic"])
def test_a_p_wave_is_placed_alike_however_long_the_conduction(pr_s, later_uv):
    waves = [(-pr_s, 0.02, 110), (0.06 - pr_s, 0.018, later_uv), *NARROW_QRS, T_WAVE]
    found = between(detect(NetworkDetector, drawn_ecg(waves)), 10)
    assert [beat.time_s - beat.p_time_s for beat in found] == pytest.approx([pr_s] * len(found), abs=0.025)


def test_no_p_wave_is_claimed_in_fibrillation(kind):
    rng = np.random.default_rng(1)
    ecg_uv = drawn_ecg([*NARROW_QRS, T_WAVE], np.cumsum(rng.uniform(0.45, 1.1, 90)))
    ecg_uv += 35 * np.sin(np.cumsum(6.5 + rng.normal(0, 6, len(ecg_uv))) * 2 * np.pi / 130)
    assert {beat.p_time_s for beat in between(detect(kind, ecg_uv), 10)} == {None}


def test_cardiologists_beats_are_found_at_the_straps_rate(kind, data):
    hits = total = 0
    for record in mitdb(data):
        lead_uv = resampled(record.leads_uv[0, : 360 * 180], 360, 130)
        labelled_s = record.beats_s[(record.symbols != "!") & (record.beats_s < 180)]
        flutter_s = np.r_[-9, record.beats_s[record.symbols == "!"]]  # not beats, nor scored
        found_s = times(detect(kind, lead_uv), 0, 180)
        found_s = found_s[np.abs(found_s[:, None] - flutter_s).min(axis=1) > 0.25]
        hits += np.sum(np.abs(labelled_s[:, None] - found_s).min(axis=1) < 0.15)
        total += len(labelled_s) + len(found_s)
    assert 2 * hits / total > 0.995


@pytest.mark.parametrize("noise", ["EM", "MA", "BW"])
def test_recorded_noise_alone_gives_no_pulse_to_rely_on(data, noise):
    found = detect(NetworkDetector, 400 * recorded_noise(data, noise, 0, 130)[: 130 * 600])
    assert sum(beat.is_reliable for beat in found) < 10
