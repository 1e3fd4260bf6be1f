import numpy as np
import pytest

from gateway.settings.choices import BREATHING_METHODS
from models.beats.beat import Beat, QrsShape
from models.breathing.methods import METHODS
from models.breathing.monitor import Breathing, BreathingMonitor
from models.breathing.wave import Breath, WavePiece
from models.rr.series import Interval, Label, LabelledBeat
from models.signals.samples import Samples
from tests.support.signals import of_type


def follow(
    rate_bpm, qrs_swing=0.05, rr_swing=0.0, tilt_mg=0, quality=1.0, rr_ms=700, depth=lambda _: 1, end_s=120
):
    """Lungs that are fullest at whole multiples of the breath's period."""
    rng, monitor, events, beat_s = np.random.default_rng(1), BreathingMonitor(), [], 0.0

    def lungs(time_s):
        return depth(time_s) * np.cos(2 * np.pi * rate_bpm / 60 * time_s)

    for second in range(1, end_s + 1):
        while beat_s < second - 1:
            length_ms = rr_ms * (1 - rr_swing * lungs(beat_s + rr_ms / 2000) + rng.normal(0, 0.004))
            beat_s += length_ms / 1000
            sizes = 1 - qrs_swing * lungs(beat_s) + rng.normal(0, 0.008, 9)
            beat = Beat(beat_s, length_ms, quality, quality and QrsShape(0, *sizes[:5], tuple(sizes[5:])))
            monitor.on_results(
                [LabelledBeat(beat, Label.NORMAL), Interval(beat_s, length_ms, False, beat.is_reliable)]
            )
        if tilt_mg:
            times_s = second - np.arange(25)[::-1] / 25
            monitor.on_acceleration(Samples(times_s, tilt_mg * lungs(times_s) + rng.normal(0, 2, (3, 25))))
        if second % 10 == 0:
            events += monitor.advance(second, None)
    return events


def last(events):
    return of_type(events, Breathing)[-1]


@pytest.mark.parametrize("rate_bpm", [5, 14, 25, 40])
def test_the_rate_comes_from_the_qrs(rate_bpm):
    breathing = last(follow(rate_bpm, rr_ms=620))
    assert (breathing.rate_bpm, breathing.basis) == (pytest.approx(rate_bpm, abs=0.5), "ecg")


def test_the_accelerometer_sees_breathing_that_is_too_fast_for_a_slow_heart():
    assert last(follow(38, rr_swing=0.02, tilt_mg=6, rr_ms=1000)).rate_bpm == pytest.approx(38, abs=0.5)


def test_intervals_alone_give_a_rate_and_say_so():
    breathing = last(follow(15, rr_swing=0.03, quality=None))
    assert (breathing.rate_bpm, breathing.basis) == (pytest.approx(15, abs=0.5), "rr")


def test_a_poor_signal_gives_no_rate_and_noise_seldom_does():
    assert last(follow(15, quality=0.2)).rate_bpm is None
    assert np.mean([each.rate_bpm is None for each in of_type(follow(15, 0, end_s=1200), Breathing)]) > 0.8


@pytest.mark.parametrize("qrs_swing", [0.05, -0.05])
def test_inspiration_is_at_the_waves_top_whatever_the_leads_polarity(qrs_swing):
    events = follow(12, qrs_swing, rr_swing=0.02)
    breaths = of_type(events, Breath)
    assert [each.inspiration_s for each in breaths] == pytest.approx(np.arange(5, 106, 5), abs=0.5)
    assert [each.expiration_s for each in breaths] == pytest.approx(np.arange(7.5, 108, 5), abs=0.5)
    assert np.median([each.depth for each in breaths]) == pytest.approx(1, abs=0.3)
    assert sum(len(piece.values) for piece in of_type(events, WavePiece)) == 4 * 112


def test_effort_rises_with_laboured_breathing():
    efforts = [
        each.effort for each in of_type(follow(15, depth=lambda s: 1 + (s > 200), end_s=240), Breathing)
    ]
    assert (efforts[5], efforts[18], efforts[-1]) == (
        None,
        pytest.approx(1, abs=0.15),
        pytest.approx(2, abs=0.3),
    )


def test_the_command_line_offers_every_method():
    assert tuple(METHODS) == BREATHING_METHODS
