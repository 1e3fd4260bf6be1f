"""However the input is cut, and whatever comes later, the results are the same."""

from collections import defaultdict
from functools import cache
from itertools import cycle, groupby

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from models.breathing.monitor import Breathing
from models.chain.minutes import Minute
from models.codec.block import EcgBlock
from models.rr.series import Interval, LabelledBeat
from sensors.readings import EcgChunk, Tick
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.support.signals import chunk, of_type, run_pipeline, simulated_ecg

SCENES = [(Activity.QUIET, 70), (Activity.ECTOPIC, 70), (Activity.SEIZURE, 50), (Activity.ASYSTOLE, 10)]


@cache
def from_a_file():
    times_s, ecg_uv, _ = simulated_ecg(*SCENES, (Activity.QUIET, 60))
    ecg_uv += 10_000 * np.exp(-times_s / 0.6)
    kept = ~(((times_s > 210) & (times_s < 210.5)) | ((times_s > 220) & (times_s < 245)))
    return [chunk(times_s[kept], ecg_uv[kept])]


@cache
def from_a_strap():
    script = Script([(Activity.ECTOPIC, 40), (Activity.OUT_OF_RANGE, 30), (Activity.QUIET, 20)])
    return [reading for reading in SimulatedStrap(script) if not isinstance(reading, Tick)]


def recut(readings, sizes):
    sizes = cycle(sizes)
    for is_ecg, group in groupby(readings, lambda reading: isinstance(reading, EcgChunk)):
        if not is_ecg:
            yield from group
            continue
        times_s, ecg_uv = np.hstack([(part.times_s, part.samples_uv) for part in group])
        while len(times_s):
            size = next(sizes)
            yield chunk(times_s[:size], ecg_uv[:size])
            times_s, ecg_uv = times_s[size:], ecg_uv[size:]


def by_type(events):
    grouped = defaultdict(list)
    for event in events:
        is_block = isinstance(event, EcgBlock)
        grouped[type(event)].append(
            (event.start_s, event.end_s, event.samples_uv.tolist()) if is_block else event
        )
    return grouped


@cache
def uncut(source):
    return by_type(run_pipeline(source()))


@settings(max_examples=20)
@given(
    st.sampled_from([from_a_file, from_a_strap]),
    st.lists(st.integers(1, 100) | st.integers(1, 20_000), min_size=1, max_size=6).filter(
        lambda s: max(s) > 20
    ),
)
@example(from_a_file, [73])
@example(from_a_strap, [1])
def test_chunk_size_changes_no_result(source, sizes):
    assert len(uncut(source)) >= 8  # every kind of event is compared
    assert by_type(run_pipeline(recut(source(), sizes))) == uncut(source)


def test_later_data_changes_nothing_that_was_said():
    (whole,) = from_a_file()
    events = run_pipeline([chunk(whole.times_s[: 130 * 185], whole.samples_uv[: 130 * 185])])
    for kind, is_early in (
        (LabelledBeat, lambda item: item.beat.time_s < 175),
        (Interval, lambda item: item.time_s < 175),
        (Breathing, lambda item: item.time_s < 183),
        (Minute, lambda item: item.start_s + 120 <= 185),
    ):
        said = list(filter(is_early, of_type(events, kind)))
        assert said
        assert said == list(filter(is_early, uncut(from_a_file)[kind]))
