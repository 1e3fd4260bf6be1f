from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.age import ADULT
from models.beats.beat import Beat, QrsShape
from models.rr.corrector import RrCorrector
from models.rr.correctors import CORRECTORS
from models.rr.series import Interval, LabelledBeat
from models.rr.source_corrector import SourceCorrector
from tests.support.signals import of_type, sinus_rr


def correct(rr_ms, kind=RrCorrector, ventricular=None):
    """`ventricular` gives the beats a good ECG, on which those with these numbers look so."""
    corrector = kind()
    beats = [Beat(time_s, rr) for time_s, rr in zip(np.cumsum(rr_ms) / 1000, rr_ms, strict=True)]
    if ventricular is not None:
        shapes = (QrsShape(float(index in ventricular), 1000, 1, -1, 1, 0, ()) for index in range(len(beats)))
        beats = [replace(beat, quality=1.0, shape=shape) for beat, shape in zip(beats, shapes, strict=True)]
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


@pytest.mark.parametrize("slower", [1.2, 1.35, 1.45])
def test_a_beat_missed_just_as_the_heart_slows_is_restored(slower):
    truth = np.r_[sinus_rr(60, 700, 0.08), sinus_rr(40, 700 * slower, 0.08)]
    _, intervals = correct(np.r_[truth[:60], truth[60:62].sum(), truth[62:]])
    assert values(intervals) == pytest.approx(truth, abs=80)


def test_an_early_beat_that_a_natural_slowing_hides_is_corrected():
    truth = np.r_[sinus_rr(60, 900, 0.05)[:-3], 880, 870, 890, 1020, 1030, 1000, sinus_rr(40, 980, 0.05)]
    early = truth + 230 * (np.eye(len(truth))[61] - np.eye(len(truth))[60])
    labels, intervals = correct(early)
    assert labels[60] == "pvc"
    assert values(intervals) == pytest.approx(truth, abs=70)


def test_an_extra_beat_is_taken_out():
    truth = sinus_rr(100)
    labels, intervals = correct(np.r_[truth[:50], 300, truth[50] - 300, truth[51:]])
    assert labels[50] == "artifact"
    assert values(intervals) == pytest.approx(truth)


def test_a_couplet_is_not_taken_for_an_extra_beat():
    _, intervals = correct(np.r_[sinus_rr(50), 500, 470, 1700, sinus_rr(50)])
    assert values(intervals)[50:53] == pytest.approx([890] * 3, abs=35)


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
        pytest.param(
            np.tile(np.r_[np.linspace(950, 1150, 30), np.linspace(1150, 650, 5), [650] * 12, 720, 850], 4),
            id="the surges of apnea",
        ),
        pytest.param(np.r_[sinus_rr(60), sinus_rr(60, 450, 0)], id="a rate that doubles"),
        pytest.param(np.r_[sinus_rr(60), sinus_rr(60, 1800, 0)], id="a rate that halves"),
    ],
)
def test_what_is_real_is_left_alone(rr_ms):
    assert values(correct(rr_ms)[1]).tolist() == rr_ms.tolist()


def test_a_pause_that_a_good_ecg_saw_is_left_alone():
    rr_ms = np.r_[sinus_rr(50), 1800, sinus_rr(50)]
    _, intervals = correct(rr_ms, ventricular=[])
    assert values(intervals).tolist() == rr_ms.tolist()


@pytest.mark.parametrize(("ventricular", "label"), [([50], "pvc"), ([], "pac")])
def test_on_a_good_ecg_shape_names_an_early_beat(ventricular, label):
    assert correct(with_pvcs(sinus_rr(100), [50]), ventricular=ventricular)[0][50] == label


def test_a_pvc_between_two_sinus_beats_is_taken_out():
    truth = sinus_rr(100)
    labels, intervals = correct(np.r_[truth[:50], 420, truth[50] - 420, truth[51:]], ventricular=[50])
    assert labels[50] == "pvc"
    assert values(intervals) == pytest.approx(truth)


def test_a_run_of_ventricular_beats_is_kept_but_is_no_sinus_rhythm():
    rr_ms = np.r_[sinus_rr(50), [400] * 12, 1200, sinus_rr(50)]
    labels, intervals = correct(rr_ms, ventricular=range(50, 62))
    assert labels.count("pvc") == 12
    assert not any(interval.reliable for interval in intervals[50:60])


def test_fibrillation_is_marked_and_left_alone_until_it_ends():
    rr_ms = np.r_[sinus_rr(100), np.random.default_rng(1).lognormal(6.5, 0.22, 300), sinus_rr(200)]
    _, intervals = correct(rr_ms)
    during = intervals[200:380]
    assert all(interval.irregular and not interval.corrected for interval in during)
    assert not any(interval.irregular for interval in intervals[:100] + intervals[-100:])


@pytest.mark.parametrize("rr_ms", [sinus_rr(300, swing=0.15), with_pvcs(sinus_rr(300), np.arange(0, 298, 2))])
def test_deep_sinus_arrhythmia_and_bigeminy_are_not_irregular(rr_ms):
    assert not any(interval.irregular for interval in correct(rr_ms)[1])


def test_the_sources_own_method_restores_a_pvc_and_a_missed_beat():
    truth = sinus_rr(150, swing=0.01)
    broken = np.r_[with_pvcs(truth, [50])[:100], truth[100:102].sum(), truth[102:]]
    labels, intervals = correct(broken, SourceCorrector)
    assert labels[50] == "pvc"
    assert values(intervals) == pytest.approx(truth, abs=25)


@pytest.mark.parametrize("name", CORRECTORS)
@given(st.lists(st.floats(1, 5000) | st.floats(700, 900), max_size=60))
def test_every_beat_is_labelled_once_within_15_beats_and_time_goes_forward(name, rr_ms):
    corrector, results = CORRECTORS[name](ADULT), []
    for count, (time_s, rr) in enumerate(zip(np.cumsum(rr_ms) / 1000, rr_ms, strict=True), 1):
        results += corrector.push(Beat(time_s, rr))
        assert count - len(of_type(results, LabelledBeat)) <= 15
    results += corrector.flush()
    assert [item.beat.rr_ms for item in of_type(results, LabelledBeat)] == rr_ms
    assert (np.diff([0] + [interval.time_s for interval in of_type(results, Interval)]) > 0).all()
