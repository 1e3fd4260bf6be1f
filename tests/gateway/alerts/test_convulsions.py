"""Convulsions, and the minutes after them, on made-up signals. A carer acknowledges each alert at once."""

import numpy as np
import pytest
from scipy.signal import lfilter

from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.support.body import Body, cleared, kinds, rings_s
from tests.support.signals import raised, run_pipeline

FACE_DOWN_MG, UPRIGHT_MG = np.array([-120, 60, -985]), np.array([-980, 30, 190])
STRIDE = (1, 0.3, 0.45)


def of_kind(events, kind):
    return [alert for alert in raised(events) if alert.kind == kind]


@pytest.mark.parametrize(("gain", "rms_uv"), [(1, 900), (-2, 1800), (0.25, 250), (0.5, 1200)])
@pytest.mark.parametrize("calm_s", [8, 200])
def test_muscle_activity_that_hides_the_heart_rings_with_no_rise_and_no_long_warm_up(gain, rms_uv, calm_s):
    (alarm,) = raised(Body(gain=gain, noise_uv=5).beat(calm_s).noise(25, rms_uv).beat(28).watch())
    assert (alarm.kind, alarm.evidence["signs"]) == ("seizure_suspected", ["muscle"])
    assert alarm.raised_s - calm_s <= 15
    assert "muscle activity" in alarm.message


@pytest.mark.parametrize(("gain", "rms_uv"), [(1, 250), (-2, 350), (0.25, 70)])
def test_over_a_heart_that_can_be_seen_it_rings_only_if_that_races(gain, rms_uv):
    def watched(bpm):
        body = Body(gain=gain, noise_uv=5).beat(60).beat(20, bpm, ramp_s=20).noise(40, rms_uv).beat(40)
        return body.watch(seizure_suspected={"sensitivity": "lowest"})

    assert kinds(watched(72)) == []
    (alarm,) = raised(watched(100))
    assert ("muscle" in alarm.evidence["signs"], alarm.raised_s <= 95) == (True, True)


@pytest.mark.parametrize(("bpm", "rings_after_s"), [(65, (30, 36)), (100, (8, 15))])
def test_noise_as_of_dry_electrodes_must_last_longer_if_the_heart_was_calm(bpm, rings_after_s):
    body = Body(gain=0.3).beat(60).beat(20, bpm, ramp_s=10)
    noise_uv = lfilter([1], [1, -0.85], body.rng.normal(0, 250, 45 * 130))
    events = body.add(noise_uv).beat(45).watch(seizure_suspected={"sensitivity": "lowest"})
    assert rings_after_s[0] <= rings_s(events, "seizure_suspected")[0] - 80 <= rings_after_s[1]


@pytest.mark.parametrize("hz", [3.5, 4, 5])
@pytest.mark.parametrize(
    ("shaking_mg", "bpm", "rings"), [(120, 70, False), (120, 100, True), (500, 70, True)]
)
def test_brushing_teeth_is_not_shaking_but_more_of_it_or_a_racing_heart_is(hz, shaking_mg, bpm, rings):
    body = Body().beat(60).beat(20, bpm, ramp_s=20).chest(40, UPRIGHT_MG, shaking_mg, hz).beat(40)
    events = body.watch(seizure_suspected={"sensitivity": "lowest" if rings else "highest"})
    assert [alert.evidence["signs"] for alert in raised(events)] == [["shaking"]] * rings


def test_it_needs_no_beats_and_no_sensitivity_holds_it_back():
    body = Body().sway(20, 300).stop(20).noise(25, 600).stop(25)
    assert rings_s(body.watch(seizure_suspected={"sensitivity": "lowest"}), "seizure_suspected")[0] <= 35


def test_it_rings_through_a_link_that_the_convulsion_shakes():
    body = Body().beat(30).noise(30, 500).beat(7).lose_link(2).beat(23)
    assert rings_s(body.watch(), "seizure_suspected")[0] <= 50


def test_turning_over_and_a_mild_tension_ring_nothing():
    body = Body().beat(30).noise(7, 400).chest(7, shaking_mg=300).beat(40).noise(60, 60).beat(70)
    assert kinds(body.watch()) == []


def test_shaking_alone_rings_while_lying_but_running_does_not():
    (alarm,) = raised(Body().beat(10).chest(30, shaking_mg=200).beat(30).watch())
    assert (alarm.evidence["signs"], alarm.raised_s <= 26) == (["shaking"], True)
    assert kinds(Body().beat(10).chest(40, UPRIGHT_MG, 500, 2.8, STRIDE).beat(40).watch()) == []
    assert kinds(Body().beat(10).chest(40, shaking_mg=300, hz=0.5).beat(40).watch()) == []


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2]])
def test_shaking_is_told_from_running_whichever_axis_runs_along_the_spine(order):
    def signs(gravity_mg, *how):
        body = Body().beat(10).chest(30, np.array(gravity_mg)[order], 400, *how).beat(30)
        return [alert.evidence["signs"] for alert in raised(body.watch())]

    on_side_mg = (-100, 970, 220)
    assert signs(on_side_mg, 4, np.array([0.5, 1, 0.7])[order]) == [["shaking"]]
    assert signs(on_side_mg, 2.5, np.array([0.7, 0.3, 1])[order]) == [["shaking"]]
    assert [signs(UPRIGHT_MG, hz, np.array(STRIDE)[order]) for hz in (1.9, 2.4, 3)] == [[]] * 3


def test_an_acknowledged_rise_rings_again_when_it_turns_into_a_convulsion():
    body = Body().beat(120).beat(40, 130, ramp_s=15).noise(25, 500).chest(25, shaking_mg=300).beat(25)
    rise, convulsion = of_kind(body.watch(), "seizure_suspected")
    assert (rise.id, rise.evidence["signs"]) == (convulsion.id, ["heart_rate"])
    assert "muscle" in convulsion.evidence["signs"]


def test_a_second_convulsion_is_a_second_alarm_though_the_heart_still_races():
    body = Body().beat(120).noise(30, 500).beat(130, 140, ramp_s=30).noise(30, 500).beat(40)
    first, second = cleared(body.watch(), "seizure_suspected")
    assert first.raised_s < 140
    assert 250 < second.raised_s < 266


def test_a_body_that_fibrillation_convulses_has_no_seizure():
    body = Body().beat(30).fibrillate(15, disorder=1).noise(20, 700).fibrillate(20, disorder=1)
    assert "seizure_suspected" not in kinds(body.watch())


def convulsed():
    """It ends at 150 s."""
    return Body().chest(120).beat(120).noise(30, 500).chest(30, shaking_mg=300).beat(30, 120, ramp_s=20)


AFTERWARDS = {
    "stillness": lambda body: body.chest(60).beat(60),
    "face_down": lambda body: body.chest(60, FACE_DOWN_MG, 50, hz=0.7).beat(60),
    "slow_heart": lambda body: body.beat(60, 44, ramp_s=20),
}


@pytest.mark.parametrize("sign", AFTERWARDS)
def test_danger_after_an_acknowledged_seizure_rings_anew(sign):
    (alarm,) = of_kind(AFTERWARDS[sign](convulsed()).watch(), "after_seizure")
    assert (alarm.level, alarm.evidence["signs"]) == ("alarm", [sign])
    assert 150 < alarm.raised_s <= 195


def test_a_heart_that_slows_rings_again_after_stillness_was_acknowledged():
    still, slow = of_kind(convulsed().chest(150).beat(90).beat(60, 44, ramp_s=20).watch(), "after_seizure")
    assert (still.evidence["signs"], "slow_heart" in slow.evidence["signs"]) == (["stillness"], True)


def test_breathing_that_pauses_after_a_seizure_rings():
    script = Script([(Activity.QUIET, 200), (Activity.SEIZURE, 300), (Activity.BREATH_HELD, 70)])
    without_stillness = (each for each in SimulatedStrap(script) if not hasattr(each, "samples_mg"))
    (alarm,) = of_kind(run_pipeline(without_stillness), "after_seizure")
    assert (alarm.evidence["signs"], 500 < alarm.raised_s <= 560) == (["breathing_pause"], True)


def test_a_wearer_who_stirs_and_then_sleeps_it_off_rings_no_more():
    body = convulsed().chest(60, shaking_mg=50, hz=0.7).beat(60).chest(900).beat(900, 66, ramp_s=200)
    assert "after_seizure" not in kinds(body.chest(60, FACE_DOWN_MG).beat(60).watch())


def test_with_no_seizure_those_signs_are_only_sleep():
    assert kinds(Body().chest(200, FACE_DOWN_MG).beat(100).beat(100, 46, ramp_s=60).watch()) == []


def test_each_new_danger_rings_again_and_none_is_over_while_the_heart_is_stopped():
    events = (
        convulsed()
        .chest(50)
        .beat(50)
        .chest(90, FACE_DOWN_MG)
        .beat(40)
        .beat(50, 44, ramp_s=15)
        .stop(50)
        .watch()
    )
    assert [alarm.evidence["signs"][0] for alarm in of_kind(events, "after_seizure")] == [
        "stillness",
        "face_down",
        "slow_heart",
    ]
    assert [alarm.cleared_by for alarm in cleared(events, "after_seizure")] == ["stop"]


def test_a_strap_that_is_off_and_then_handled_has_no_convulsion():
    body = Body().beat(30).off_the_chest(10).stop(15).noise(14, 300).chest(15, shaking_mg=150).stop(100)
    assert kinds(body.watch()) == ["not_worn"]


def test_a_convulsion_after_a_dangerous_rhythm_has_ended_rings():
    events = Body().beat(30).tachycardia(20, 190).beat(3).noise(60, 500).beat(60).watch()
    assert kinds(events)[:2] == ["dangerous_rhythm", "seizure_suspected"]


def test_a_convulsion_that_goes_on_hiding_the_heart_rings_again_as_prolonged():
    events = Body().beat(30).noise(320, 800).beat(50).stop(270).watch()
    assert rings_s(events, "poor_signal") == []
    assert rings_s(events, "seizure_prolonged") == [pytest.approx(332, abs=4)]
