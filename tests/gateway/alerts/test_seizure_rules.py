import numpy as np
import pytest

from models.rr.series import Interval, LabelledBeat
from sensors.readings import AccelerationChunk, Tick
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.support.signals import chunk, of_type, raised, run_pipeline, simulated_ecg, strap_beats

SCENES = [(Activity.QUIET, 150), (Activity.SEIZURE, 150)]


def alarms(events):
    return [alert for alert in raised(events) if alert.kind == "seizure_suspected"]


def following(seconds, rates_bpm):
    rr_ms, time_s = [], 0.0
    while time_s < seconds[-1]:
        rr_ms.append(60_000 / np.interp(time_s, seconds, rates_bpm))
        time_s += rr_ms[-1] / 1000
    return strap_beats(rr_ms)


@pytest.mark.parametrize("method", ["rise", "jeppesen"])
def test_each_method_alarms_in_the_third_minute_and_correction_keeps_the_rise(method):
    events = run_pipeline([chunk(*simulated_ecg(*SCENES)[:2])], {"onset": method})
    (alarm,) = alarms(events)
    assert 155 < alarm.raised_s < 190
    assert not any(interval.corrected for interval in of_type(events, Interval))


def test_shaking_brings_the_alarm_forward_and_is_in_its_evidence():
    readings = list(SimulatedStrap(Script(SCENES)))
    slow = {"seizure_suspected": {"sensitivity": "lowest"}}
    (felt,) = alarms(run_pipeline(readings, **slow))
    (unfelt,) = alarms(
        run_pipeline([each for each in readings if not isinstance(each, AccelerationChunk)], **slow)
    )
    assert felt.raised_s < unfelt.raised_s
    assert "lying and shaking" in felt.message
    assert felt.evidence["limit"] < unfelt.evidence["limit"]


def test_walking_does_not_silence_it():
    walking = of_type(SimulatedStrap(Script([(Activity.WALKING, 300)])), AccelerationChunk)
    heart = following([0, 150, 180, 300], [65, 65, 120, 120])
    (alarm,) = alarms(run_pipeline(sorted(heart + walking, key=lambda reading: reading.time_s)))
    assert (alarm.raised_s, alarm.evidence["position"]) == (
        alarms(run_pipeline(heart))[0].raised_s,
        "upright",
    )


def test_a_poor_signal_does_not_silence_it():
    times_s, ecg_uv, _ = simulated_ecg(*SCENES)
    events = run_pipeline(
        [chunk(times_s, ecg_uv + np.random.default_rng(1).normal(0, 230, len(ecg_uv)) * (times_s > 150))]
    )
    assert np.mean([each.beat.is_reliable for each in of_type(events, LabelledBeat)[160:]]) < 0.5
    assert alarms(events)[0].raised_s < 200


def test_a_rise_that_a_dropped_link_hid_is_an_alarm_when_it_is_back():
    readings = [*following([0, 200], [60, 60]), Tick(240), *strap_beats([480] * 80, 245)]
    assert 255 < alarms(run_pipeline(readings))[0].raised_s < 270


def test_one_seizure_does_not_hide_the_next():
    seconds, rates_bpm = [0, 600, 620, 700, 730, 900, 920, 1000], [60, 60, 120, 120, 60, 60, 120, 120]
    assert len(alarms(run_pipeline(following(seconds, rates_bpm)))) == 2


@pytest.mark.parametrize(("rise_bpm", "least_that_alarms"), [(22, "highest"), (31, "normal"), (45, "lowest")])
def test_sensitivity_sets_the_rise_that_is_needed(rise_bpm, least_that_alarms):
    readings = following([0, 200, 215, 300], [60, 60, 60 + rise_bpm, 60 + rise_bpm])
    levels = ("lowest", "low", "normal", "high", "highest")
    firing = [
        level for level in levels if alarms(run_pipeline(readings, seizure_suspected={"sensitivity": level}))
    ]
    assert firing == list(levels[levels.index(least_that_alarms) :])


def test_bigeminy_is_no_rise():
    assert alarms(run_pipeline(strap_beats([1000] * 200 + [450, 1550] * 100))) == []


def test_neither_the_surges_of_apnea_nor_a_slow_climb_is_an_alarm():
    surges = following(np.arange(0, 1800, 15), np.tile([62, 55, 50, 105], 30))
    assert alarms(run_pipeline(surges)) == alarms(run_pipeline(following([0, 900], [60, 130]))) == []
