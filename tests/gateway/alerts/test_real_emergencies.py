"""On public recordings that the shipped network learnt from: these check the chain, and measure nothing."""

import pytest

from benchmarks.common import ecg_readings
from gateway.pipeline.events import Vitals
from models.chain.minutes import Minute
from models.training.ecg_records import resampled
from models.training.emergency_records import rhythm_records
from tests.support.body import cleared, rings_s
from tests.support.programs import heartgate, wait_until
from tests.support.signals import of_type, raised, run_pipeline


def watch(data, database, name, start_s, end_s, rate_hz=130):
    """Times count from `start_s`."""
    record = next(each for each in rhythm_records(data, database) if each.name == name)
    ecg_uv = resampled(record.leads_uv[0], record.rate_hz, rate_hz)[start_s * rate_hz : end_s * rate_hz]
    return run_pipeline(ecg_readings(ecg_uv, rate_hz))


@pytest.mark.parametrize("rate_hz", [130, 250])
def test_eight_minutes_of_fibrillation_are_an_alarm_with_no_heart_rate(data, rate_hz):
    events = watch(data, "vfdb", "422", 1200, 2030, rate_hz)
    assert 136 < rings_s(events, "dangerous_rhythm")[0] <= 146
    assert cleared(events, "dangerous_rhythm")[-1].cleared_by == "stop"
    assert not {"seizure_suspected", "not_worn"} & {alert.kind for alert in raised(events)}
    assert {each.heart_rate_bpm for each in of_type(events, Vitals) if each.time_s > 335} == {None}
    minutes = [each for each in of_type(events, Minute) if each.start_s > 335]
    assert {(each.heart_rate_bpm, each.hrv, each.apnea) for each in minutes} == {(None, None, None)}


def test_fibrillation_in_a_weak_lead_rings_though_the_signal_has_long_been_poor(data):
    (alarm_s,) = rings_s(watch(data, "vfdb", "424", 0, 1360), "dangerous_rhythm")
    assert 1259 < alarm_s <= 1270


@pytest.mark.parametrize(("name", "convulses_s"), [("070_14_240", 215), ("083_32_2970", 202)])
def test_a_tonic_clonic_seizure_is_that_and_no_strap_come_off(data, name, convulses_s):
    events = watch(data, "seizeit2-ictal", name, 0, 400)
    assert rings_s(events, "seizure_suspected")[0] <= convulses_s + 20
    assert not {"not_worn", "no_heartbeat", "dangerous_rhythm"} & {alert.kind for alert in raised(events)}


def test_a_replay_delivers_dangerous_rhythm_to_a_subscriber(data, mosquitto):
    received = mosquitto.subscribe()
    heartgate("run", "--replay", data / "vfdb/428.hea", "--speed", 0, "--mqtt", mosquitto.url)
    wait_until(lambda: "offline" in received.statuses())
    (alarm,) = [
        each
        for each in received.json("alert")
        if (each["kind"], each["state"]) == ("dangerous_rhythm", "raised")
    ]
    assert (alarm["level"], alarm["ring"]) == ("alarm", True)
    assert 1923 < alarm["raised_s"] <= 1933


def test_a_heart_that_speeds_up_and_changes_its_shape_in_a_seizure_is_no_dangerous_rhythm(data):
    record = next(each for each in rhythm_records(data, "seizeit2-ictal") if each.name == "121_80_909")
    ecg_uv = resampled(record.leads_uv[0], record.rate_hz, 130)
    alerts = raised(run_pipeline(ecg_readings(ecg_uv, 130)))
    assert {each.kind for each in alerts if each.level == "alarm"} == {"seizure_suspected"}
