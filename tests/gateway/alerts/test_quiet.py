"""What must not ring, and what must ring though it looks much the same."""

import numpy as np
import pytest

from sensors.readings import StrapBeat
from tests.support.body import Body, rings_s
from tests.support.signals import raised, rings, run_pipeline, sinus_rr, strap_beats

RAIL_UV = 19_297
FAULTS = {
    "at zero": lambda body: body.stick(10, 0),
    "at one value": lambda body: body.stick(40, -312),
    "a rail, and the drift back": lambda body: body.stick(4, RAIL_UV, drift_s=9),
    "a step, and the drift back": lambda body: body.stick(0, -2400, drift_s=9),
}


def kinds(events):
    return [alert.kind for alert in raised(events) if alert.level != "notice"]


@pytest.fixture(params=[0, 0.3, 0.6])
def body(request):
    """Each is cut into seconds in another way."""
    return Body(seed=1 + int(10 * request.param)).beat(40 + request.param)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_recorders_fault_rings_nothing_and_is_no_warning_sign(body, fault):
    events = FAULTS[fault](body).beat(100).lose_link(15).beat(40).watch()
    assert set(kinds(events)) <= {"sensor_lost"}
    assert rings(events) == []


@pytest.mark.parametrize("at_uv", [0, 731])
def test_one_that_lasts_is_shown_at_once_and_rings_as_a_dropout_does(body, at_uv):
    events = body.stick(300, at_uv).beat(300).watch()
    fault = raised(events)[0]
    assert (fault.kind, fault.raised_s <= 70) == ("sensor_lost", True)
    assert "stands at one value" in fault.message
    ((rang_s, kind),) = rings(events)
    assert (kind, 215 <= rang_s <= 225) == ("sensor_lost", True)


@pytest.mark.parametrize("fault", FAULTS)
def test_after_a_warning_it_is_an_alarm(body, fault):
    lost_s = body.stop(5.5).beat(60).now_s
    assert any(
        0 < at_s - lost_s <= 10 for at_s in rings_s(FAULTS[fault](body).beat(60).watch(), "no_heartbeat")
    )


@pytest.mark.parametrize("fault", FAULTS)
def test_a_heart_that_has_stopped_behind_it_rings_when_it_is_over(body, fault):
    events = FAULTS[fault](body).stop(70).watch()
    assert rings(events)[0][0] <= 41 + (55 if fault == "at one value" else 25)


def test_step_after_step_excuses_a_flat_line_only_for_so_long(body):
    for _ in range(10):
        body.stick(0, 2000, drift_s=7).stop(7)
    assert rings(body.watch())[0][0] <= 41 + 40


def test_a_lifted_electrode_is_a_lost_contact_which_waits(body):
    swings_uv = np.clip(60_000 * np.sin(np.cumsum(body.rng.uniform(0, 0.15, 12 * 130))), -RAIL_UV, RAIL_UV)
    body.stick(8, RAIL_UV).beat(8).add(swings_uv).stop(12).stick(0, -RAIL_UV, drift_s=3).beat(60)
    assert rings(body.watch()) == []


@pytest.mark.parametrize("rail_s", [2, 2.25, 2.5, 2.75])
@pytest.mark.parametrize("sends_intervals", [False, True])
def test_a_strap_that_was_just_put_on_rings_nothing(rail_s, sends_intervals):
    body = Body(gain=0.25).stick(rail_s, RAIL_UV, drift_s=6)
    body.add(2000 * np.sin(2 * np.pi * np.arange(90 * 130) / 130 / 3.5)).beat(90, 80)
    assert kinds((body.own_intervals() if sends_intervals else body).watch()) == []


def test_a_sensor_that_settles_flat_before_its_first_beat_rings_nothing():
    body = Body(noise_uv=2).add(-25_000 * np.exp(-np.arange(400) / 40)).stop(8.5).swing(8000).beat(25)
    assert kinds(body.watch()) == []


@pytest.mark.parametrize("sway_hz", [1.6, 1.75, 1.9])
def test_plain_beats_on_a_walkers_sway_are_trusted(sway_hz):
    body = Body(gain=0.55).add(400 * np.sin(2 * np.pi * sway_hz * np.arange(120 * 130) / 130))
    assert kinds(body.beat(120, 105).watch()) == []


@pytest.mark.parametrize(("over_s", "is_warning"), [(60, False), (5, True)])
def test_an_athletes_rate_settles_with_no_warning_but_a_sudden_fall_is_one(over_s, is_warning):
    body = Body().beat(60, 80 if is_warning else 68).beat(180, 38, ramp_s=over_s).lose_link(10).beat(30)
    assert kinds(body.watch()) == ["no_heartbeat"] * is_warning


def test_the_straps_steady_intervals_keep_watch_through_noise(body):
    body.noise(240, 1500).beat(240, 80, ramp_s=200)
    assert "seizure_suspected" in kinds(body.watch())
    assert kinds(body.own_intervals().watch()) == []


def test_and_show_a_heart_that_races_under_it(body):
    events = body.noise(40, 1500).beat(40, 140, ramp_s=15).own_intervals().watch()
    assert rings_s(events, "seizure_suspected")[0] <= 41 + 15


def test_they_excuse_a_line_with_nothing_in_it_and_the_ecg_is_then_told_lost(body):
    events = body.beat(90, waves=np.array([(0, 0.025, 0)])).own_intervals().watch()
    assert (kinds(events), rings(events)) == (["ecg_lost"], [])


def test_but_not_p_waves_that_the_strap_counts(body):
    events = body.beat(30, waves=np.array([(0, 0.025, 130)])).own_intervals().watch()
    assert rings_s(events, "no_heartbeat")[0] <= 41 + 10


@pytest.mark.parametrize("made_up", ["none", "at random", "the last again", "another rhythm"])
@pytest.mark.parametrize("warning", [False, True])
def test_nor_do_intervals_that_do_not_go_on_from_the_rhythm_before(body, made_up, warning):
    stop_s = (body.stop(5.5).beat(30) if warning else body).own_intervals().now_s
    rr_ms = {
        "none": np.empty(0),
        "at random": body.rng.uniform(335, 1200, 50),
        "the last again": np.full(50, 923.0),
        "another rhythm": sinus_rr(50, 600),
    }[made_up]
    body.send(map(StrapBeat, (stop_s + np.cumsum(rr_ms) / 1000).tolist(), rr_ms.tolist()))
    assert rings_s(body.stop(30).watch(), "no_heartbeat")[-1] - stop_s == pytest.approx(9, abs=4)


def test_no_intervals_excuse_fibrillation(body):
    body.add(750 * np.sin(2 * np.pi * 5 * np.arange(30 * 130) / 130))
    events = body.beat(30, waves=np.array([(0, 0.025, 0)])).own_intervals().watch()
    assert rings_s(events, "dangerous_rhythm")[0] <= 41 + 10


@pytest.mark.parametrize(("gap_ms", "expected"), [([22_000], "poor_signal"), ([], "heart_rate_high")])
def test_impossible_intervals_out_of_a_gap_are_no_rate_but_after_good_beats_they_are(gap_ms, expected):
    wrong_ms = np.random.default_rng(1).choice([180, 250, 250, 250, 320], 400)
    found = kinds(run_pipeline(strap_beats(np.r_[sinus_rr(100), gap_ms, wrong_ms, sinus_rr(60)])))
    assert set(found) - {"sensor_lost"} == {expected}


def test_a_real_rhythm_that_comes_out_of_a_gap_very_fast_rings():
    found = kinds(run_pipeline(strap_beats(np.r_[sinus_rr(100), 22_000, sinus_rr(200, 250)])))
    assert "heart_rate_high" in found


@pytest.mark.parametrize(("rr_ms", "beats"), [(440, 16), (400, 150)])
def test_a_burst_from_the_atria_is_no_seizure(rr_ms, beats):
    burst_ms = np.r_[sinus_rr(300, 950), sinus_rr(beats, rr_ms, 0.01), sinus_rr(100, 950)]
    assert kinds(run_pipeline(strap_beats(burst_ms))) == []
