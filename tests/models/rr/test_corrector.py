import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.beats.beat import Beat, QrsShape
from models.rr.corrector import RrCorrector
from models.rr.series import Interval, LabelledBeat
from tests.support.signals import of_type, sinus_rr


def correct(rr_ms, **ecg):
    corrector = RrCorrector()
    beats = [Beat(time_s, rr, **ecg) for time_s, rr in zip(np.cumsum(rr_ms) / 1000, rr_ms, strict=True)]
    results = [result for beat in beats for result in corrector.push(beat)] + corrector.flush()
    return [item.label for item in of_type(results, LabelledBeat)], of_type(results, Interval)


def values(intervals):
    return np.array([interval.rr_ms for interval in intervals])


def with_pvcs(rr_ms, places):
    broken = rr_ms.copy()
    broken[places] -= 300
    broken[np.add(places, 1)] += 300
    return broken


def test_a_pvc_is_labelled_and_restored_and_time_is_kept():
    truth = sinus_rr(100)
    labels, intervals = correct(with_pvcs(truth, [50]))
    assert [(index, label) for index, label in enumerate(labels) if label != "normal"] == [(50, "pvc")]
    assert [index for index, interval in enumerate(intervals) if interval.corrected] == [50, 51]
    assert values(intervals) == pytest.approx(truth, abs=20)
    assert [interval.time_s for interval in intervals] == pytest.approx(np.cumsum(values(intervals)) / 1000)


def test_a_pac_is_restored_and_its_beat_stays_where_it_was():
    truth = sinus_rr(100)
    broken = truth - 280 * (np.arange(100) == 50)
    labels, intervals = correct(broken)
    assert labels[50] == "pac"
    assert values(intervals) == pytest.approx(truth, abs=35)
    assert [interval.time_s for interval in intervals] == pytest.approx(np.cumsum(broken) / 1000)


@pytest.mark.parametrize("missed", [1, 2, 3])
def test_missed_beats_are_put_back(missed):
    truth = sinus_rr(100)
    _, intervals = correct(np.r_[truth[:50], truth[50 : 51 + missed].sum(), truth[51 + missed :]])
    assert values(intervals) == pytest.approx(truth, abs=45)


def test_an_extra_beat_is_taken_out():
    truth = sinus_rr(100)
    labels, intervals = correct(np.r_[truth[:50], 300, truth[50] - 300, truth[51:]])
    assert labels[50] == "artifact"
    assert values(intervals) == pytest.approx(truth)


def test_a_couplet_is_not_taken_for_an_extra_beat():
    _, intervals = correct(np.r_[sinus_rr(50), 500, 470, 1700, sinus_rr(50)])
    assert values(intervals)[50:53] == pytest.approx([890] * 3)


@pytest.mark.parametrize("every", [2, 3])
def test_bigeminy_and_trigeminy_are_corrected_from_the_first_beat(every):
    labels, intervals = correct(with_pvcs(sinus_rr(121), np.arange(0, 120, every)))
    assert labels.count("pvc") == 120 // every
    assert np.abs(values(intervals) - 900).max() < 90


@pytest.mark.parametrize(
    "rr_ms",
    [
        pytest.param(sinus_rr(300, swing=0.15), id="deep sinus arrhythmia"),
        pytest.param(np.r_[sinus_rr(60), np.linspace(900, 420, 25), sinus_rr(60, 420, 0)], id="a steep rise"),
        pytest.param(np.r_[sinus_rr(60), sinus_rr(60, 450, 0)], id="a rate that doubles"),
        pytest.param(np.r_[sinus_rr(60), sinus_rr(60, 1800, 0)], id="a rate that halves"),
    ],
)
def test_what_is_real_is_left_alone(rr_ms):
    assert values(correct(rr_ms)[1]).tolist() == rr_ms.tolist()


def test_a_pause_that_a_good_ecg_saw_is_left_alone():
    rr_ms = np.r_[sinus_rr(50), 1800, sinus_rr(50)]
    _, intervals = correct(rr_ms, quality=1.0, shape=QrsShape(0.99, 1000, 1, -1, 1))
    assert values(intervals).tolist() == rr_ms.tolist()


@given(st.lists(st.floats(1, 5000) | st.floats(700, 900), max_size=60))
def test_every_beat_is_labelled_once_within_15_beats_and_time_goes_forward(rr_ms):
    corrector, results = RrCorrector(), []
    for count, (time_s, rr) in enumerate(zip(np.cumsum(rr_ms) / 1000, rr_ms, strict=True), 1):
        results += corrector.push(Beat(time_s, rr))
        assert count - len(of_type(results, LabelledBeat)) <= 15
    results += corrector.flush()
    assert [item.beat.rr_ms for item in of_type(results, LabelledBeat)] == rr_ms
    assert (np.diff([0] + [interval.time_s for interval in of_type(results, Interval)]) > 0).all()
