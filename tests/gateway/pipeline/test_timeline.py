import numpy as np
import pytest

from gateway.pipeline.events import Vitals
from models.chain.minutes import Minute
from models.chain.timeline import Gap
from models.codec.block import EcgBlock
from models.rr.series import LabelledBeat
from sensors.readings import EcgChunk
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.support.signals import chunk, of_type, run_pipeline, simulated_ecg, sinus_rr, strap_beats


def beats(events):
    return [item.beat for item in of_type(events, LabelledBeat)]


def test_every_sample_is_kept_the_opening_transient_too():
    readings = list(SimulatedStrap(Script([(Activity.QUIET, 80)])))
    sent, kept = of_type(readings, EcgChunk), of_type(run_pipeline(readings), EcgBlock)
    assert np.array_equal(*(np.concatenate([part.samples_uv for part in parts]) for parts in (sent, kept)))


def test_a_lost_frame_is_a_gap_and_no_interval_crosses_it():
    times_s, ecg_uv, _ = simulated_ecg()
    kept = (times_s < 30) | (times_s > 30.56)
    events = run_pipeline([chunk(times_s[kept], ecg_uv[kept])])
    (gap,) = [gap for gap in of_type(events, Gap) if gap.missing == "ecg"]
    assert (gap.start_s, gap.end_s) == pytest.approx((30, 30.56), abs=0.01)
    assert next(beat for beat in beats(events) if beat.time_s > 30).rr_ms is None


def test_hours_without_a_beat_advance_the_clock_and_are_unknown():
    events = run_pipeline(strap_beats(np.r_[sinus_rr(300, 1000), 2 * 3600e3, sinus_rr(300, 1000)]))
    (gap,) = of_type(events, Gap)
    minutes = of_type(events, Minute)
    assert gap.end_s - gap.start_s == pytest.approx(7200)
    by_start = {minute.start_s: minute for minute in minutes}
    assert list(by_start) == [*range(0, 1440, 60), *range(7320, 7800, 60)]  # most of the gap is skipped
    assert by_start[1200] == Minute(1200, 0, None, None, None, None, None, None)
    assert by_start[7680].heart_rate_bpm == pytest.approx(60, abs=1)
    assert Vitals(1200, None, None, None, None) in of_type(events, Vitals)
