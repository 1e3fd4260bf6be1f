import numpy as np
import pytest

from models.breathing.monitor import Breathing
from sensors.readings import AccelerationChunk, EcgChunk, StrapBeat, StrapState
from sensors.simulator.makes import SimulatedH10
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from sensors.strap.events import Notification
from sensors.wire import gatt
from tests.support.signals import of_type, raised, run_pipeline

MINUTE = Script([(Activity.QUIET, 60)])


def test_it_sends_frames_of_an_h10s_size():
    notifications = of_type(SimulatedStrap(MINUTE).events(), Notification)
    assert {len(sent.packet) for sent in notifications if sent.characteristic == gatt.PMD_DATA} == {229, 226}


def test_decoded_it_has_its_true_rate_a_transient_and_its_own_intervals():
    readings = list(SimulatedStrap(MINUTE))
    chunks = of_type(readings, EcgChunk)
    times_s = np.concatenate([chunk.times_s for chunk in chunks])
    assert 1 / np.diff(times_s).mean() == pytest.approx(130.06, abs=0.02)
    assert chunks[0].samples_uv[0] > 9000
    assert sum(beat.rr_ms or 0 for beat in of_type(readings, StrapBeat)) == pytest.approx(58_000, abs=2000)


def test_an_accelerometer_that_runs_fast_and_a_strap_with_no_contact_bits_lose_nothing():
    make = SimulatedH10()
    make.acceleration_hz = 25 * 1.03
    readings = list(SimulatedStrap(Script([(Activity.QUIET, 300), (Activity.ASYSTOLE, 15)]), make=make))
    times_s = np.concatenate([each.times_s for each in of_type(readings, AccelerationChunk)])
    assert np.diff(times_s[36:]) == pytest.approx(1 / 25.75, rel=0.001)
    assert {state.contact for state in of_type(readings, StrapState)} == {None}
    events = run_pipeline(readings)
    assert of_type(events, Breathing)[20].rate_bpm == pytest.approx(14, abs=0.2)
    assert [alert.kind for alert in raised(events)] == ["no_heartbeat"]
