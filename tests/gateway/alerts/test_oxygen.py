import numpy as np
import pytest

from gateway.pipeline.pipeline import Pipeline
from gateway.settings.sections import Settings
from models.chain.minutes import Minute
from models.oxygen.falls import Desaturation
from sensors.readings import StrapState, Tick, interleaved
from sensors.simulator.oximeter import simulated_oximetry
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.gateway.alerts.test_seizure_rules import following
from tests.support.signals import (
    dips,
    episodes,
    of_type,
    rings,
    run_pipeline,
    sinus_rr,
    strap_beats,
    with_oxygen,
)

SEIZURE = following([0, 200, 220, 300, 360, 700], [60, 60, 125, 125, 70, 65])


def calm(seconds):
    return strap_beats(sinus_rr(seconds, 1000))


def rings_s(readings, percents, **settings):
    events = run_pipeline(with_oxygen(readings, percents), **settings)
    return [time_s for time_s, kind in rings(events) if kind == "low_oxygen"]


@pytest.mark.parametrize(("percent", "after_s"), [(82, None), (77, 120), (65, 60)])
def test_a_fall_that_stays_rings_sooner_the_deeper_it_is(percent, after_s):
    wanted = [pytest.approx(104 + after_s, abs=2)] if after_s else []
    assert rings_s(calm(400), [96] * 100 + [percent] * 300) == wanted


def test_deep_dips_that_recover_wake_nobody():
    assert rings_s(calm(1800), dips(1800, 30, 70)) == []


def test_it_rings_through_a_reading_that_comes_and_goes_and_with_the_strap_gone():
    percents = [96] * 100 + ([75] * 20 + [0] * 10) * 10
    assert rings_s([*calm(50), *map(Tick, range(51, 400))], percents) == [pytest.approx(226, abs=4)]


def test_after_a_seizure_a_smaller_and_shorter_fall_rings():
    percents = [96] * 280 + [83] * 30 + [96] * 300
    assert (rings_s(SEIZURE, percents), rings_s(calm(700), percents)) == ([pytest.approx(298, abs=2)], [])


@pytest.mark.parametrize(("heart", "is_heard"), [(calm(700), False), (SEIZURE, True)])
def test_an_oximeter_that_slips_off_rings_only_after_a_warning_sign(heart, is_heard):
    states = [
        StrapState(0, True, sensor="oximeter"),
        StrapState(400, True, problem="it is off", sensor="oximeter"),
    ]
    events = run_pipeline(sorted([*heart, *states], key=lambda each: each.time_s))
    (lost,) = (each for each in episodes(events) if each.kind == "companion_lost")
    assert (lost.raised_s, lost.rang_s is not None) == (pytest.approx(460, abs=1), is_heard)


def test_apnea_is_judged_by_whichever_signal_is_there():
    percents = np.r_[np.zeros(900), dips(1800)]
    readings = with_oxygen([*calm(1800), *map(Tick, range(1801, 2700))], percents)
    minutes, alone = (of_type(run_pipeline(each), Minute) for each in (readings, calm(1800)))
    assert [each.apnea_probability for each in minutes[:14]] == [
        each.apnea_probability for each in alone[:14]
    ]
    assert not any(each.apnea for each in alone)
    assert all(each.apnea for each in minutes[22:43])
    later = of_type(run_pipeline([each for each in readings if each.time_s < 1500]), Minute)
    assert later[:23] == minutes[:23]


@pytest.mark.parametrize(
    ("activity", "effort"), [(Activity.APNEA, "went_on"), (Activity.BREATH_HELD, "stopped")]
)
def test_a_fall_says_whether_the_effort_to_breathe_went_on(activity, effort):
    script = Script([(Activity.QUIET, 240), (activity, 45), (Activity.QUIET, 50)])
    events = run_pipeline(interleaved(SimulatedStrap(script), simulated_oximetry(script)))
    assert [each.effort for each in of_type(events, Desaturation)] == [effort]
    assert of_type(run_pipeline(with_oxygen(calm(400), dips(400))), Desaturation)[-1].effort is None


def test_falling_asleep_is_a_notice_only_for_those_who_ask(data):
    night = strap_beats(np.loadtxt(data / "hugcdn-oxi/C11_rr.txt.gz")[:4000])
    asked, usual = (
        [each.kind for each in episodes(run_pipeline(night, fell_asleep=own))]
        for own in ({"enabled": True}, {})
    )
    assert (asked.count("fell_asleep"), usual.count("fell_asleep")) == (1, 0)


def test_the_seizure_alarms_go_off_only_by_two_choices_and_the_hearts_stay_on():
    for wearer in ({}, {"watch_for": ["apnea", "seizures"]}):
        with pytest.raises(ValueError, match="leave out seizures"):
            Settings.model_validate({"wearer": wearer | {"seizure_alarms": False}})

    def rang(**wearer):
        pipeline = Pipeline(Settings.model_validate({"wearer": {"watch_for": ["apnea"], **wearer}}), "test")
        racing = following([0, 200, 240, 400], [60, 60, 185, 185])
        return [kind for _, kind in rings([event for each in racing for event in pipeline.push(each)])]

    assert (rang()[0], rang(seizure_alarms=False)) == ("seizure_suspected", ["heart_rate_high"])
