import numpy as np
import pytest

from sensors.readings import EcgChunk, StrapBeat
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import TRUE_RATE_HZ, SimulatedStrap
from sensors.strap.events import Notification
from sensors.wire import gatt
from tests.support.signals import of_type

MINUTE = Script([(Activity.QUIET, 60)])


def test_it_sends_frames_of_an_h10s_size():
    notifications = of_type(SimulatedStrap(MINUTE).events(), Notification)
    assert {len(sent.packet) for sent in notifications if sent.characteristic == gatt.PMD_DATA} == {229, 226}


def test_decoded_it_has_its_true_rate_a_transient_and_its_own_intervals():
    readings = list(SimulatedStrap(MINUTE))
    chunks = of_type(readings, EcgChunk)
    times_s = np.concatenate([chunk.times_s for chunk in chunks])
    assert 1 / np.diff(times_s).mean() == pytest.approx(TRUE_RATE_HZ, abs=0.02)
    assert chunks[0].samples_uv[0] > 9000
    assert sum(beat.rr_ms or 0 for beat in of_type(readings, StrapBeat)) == pytest.approx(58_000, abs=2000)
