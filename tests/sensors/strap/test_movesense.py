"""A Movesense's packets, through the decoder and the pipeline."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.settings.choices import ECG_RATES_HZ
from models.breathing.methods import sources_for
from models.breathing.monitor import Breathing
from models.breathing.muscle import MuscleSource
from models.rr.series import LabelledBeat
from sensors.readings import EcgChunk
from sensors.simulator.makes import SimulatedMovesense
from sensors.simulator.packets import gsp_ecg_packet
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from sensors.strap.decoder import StrapDecoder
from sensors.strap.events import LinkChange, Notification
from sensors.wire import gsp
from tests.support.signals import of_type, raised, run_pipeline, simulated_ecg


def test_commands_and_units_are_those_of_the_protocol():
    assert gsp.command(gsp.Opcode.SUBSCRIBE, 22) == b"\x01\x16/Meas/ECG/512\0"
    assert gsp.command(gsp.Opcode.SYSTEM_MODE, 4) == b"\x07\x04\x05"
    counts = gsp.parse_notification(struct.pack("<BBI16i", 2, 16, 1000, *[-2621] * 16))
    microvolts = gsp.parse_notification(struct.pack("<BBI16h", 2, 16, 1000, *[-1000] * 16))
    assert (counts.rate_hz, counts.last_sample_ns) == (125, 1_120_000_000)
    assert counts.samples.tolist() == microvolts.samples.tolist() == [-1000] * 16
    chest = gsp.parse_notification(struct.pack("<BBI3f", 2, gsp.ACCELEROMETER, 0, 0, 0, 9.80665))
    assert chest.samples[0] == pytest.approx([0, 0, 1000])
    assert [gsp.reply_status(b"\x01\x01" + each) for each in (b"\xc8\0", b"\x01\xfb")] == [200, 507]
    assert tuple(gsp.ECG_REFERENCES) == ECG_RATES_HZ


BODIES = st.binary(max_size=80) | st.sampled_from([16, 36, 68]).flatmap(
    lambda n: st.binary(min_size=n, max_size=n)
)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 23), BODIES), max_size=30))
def test_no_packets_break_the_decoder_or_turn_time_back(packets):
    decoder, readings = StrapDecoder(), []
    for at, (kind, reference, body) in enumerate(packets):
        readings += decoder.decode(Notification(at / 8, gsp.NOTIFICATIONS, bytes([kind, reference]) + body))
    for rate_hz in ECG_RATES_HZ:
        times_s = [each.times_s for each in of_type(readings, EcgChunk) if each.rate_hz == rate_hz]
        assert (np.diff(np.concatenate([[], *times_s])) > 0).all()


@pytest.mark.parametrize("rate_hz", ECG_RATES_HZ)
@pytest.mark.parametrize("lost", [16, 17, 21, 31])
def test_whole_milliseconds_are_smoothed_and_one_lost_packet_is_a_gap_of_its_length(rate_hz, lost):
    decoder, chunks, true_hz = StrapDecoder(), [], rate_hz * 1.00004
    frames = [frame for frame in range(200) if frame != lost]
    for frame in frames:
        packet = gsp_ecg_packet(rate_hz, int(16_000 * frame / true_hz), [frame] * 16)
        chunks += decoder.decode(Notification((16 * frame + 15) / true_hz + 1, gsp.NOTIFICATIONS, packet))
    chunks = of_type(chunks + decoder.decode(LinkChange(99, connected=False)), EcgChunk)
    true_s = np.add.outer(16 * np.array(frames), np.arange(16)).ravel() / true_hz + 1
    assert np.concatenate([each.samples_uv for each in chunks])[::16].tolist() == frames
    assert np.concatenate([each.times_s for each in chunks]) == pytest.approx(true_s, abs=0.001)


@pytest.mark.parametrize("rate_hz", [125, 512])
def test_beats_are_found_and_a_convulsion_rings(rate_hz):
    scenes = (Activity.QUIET, 60), (Activity.SEIZURE, 40)
    events = run_pipeline(SimulatedStrap(Script(scenes), make=SimulatedMovesense(rate_hz)))
    found_s = np.array([each.beat.time_s for each in of_type(events, LabelledBeat)])
    true_s = np.array([each.time_s for each in simulated_ecg(*scenes)[2] if 10 < each.time_s < 98])
    assert np.abs(found_s[:, None] - true_s - 0.03).min(axis=0).max() < 0.01
    assert [(each.kind, each.evidence["signs"]) for each in raised(events)] == [
        ("seizure_suspected", ["shaking"])
    ]


@pytest.mark.parametrize(
    ("rate_hz", "low_pass_hz", "why"),
    [(512, 40, "filter ends at 40 Hz"), (256, 150, "at 256 Hz"), (512, 150, "")],
)
def test_a_muscle_method_is_used_only_where_the_band_allows(caplog, rate_hz, low_pass_hz, why):
    decoder, said = StrapDecoder(), struct.pack("<BBHHf", 1, gsp.ECG_FILTER, 200, low_pass_hz, 0.5)
    strap = SimulatedStrap(Script([(Activity.QUIET, 90)]), make=SimulatedMovesense(rate_hz))
    events = [Notification(0, gsp.NOTIFICATIONS, said), *strap.events()]
    found = run_pipeline(
        [r for each in events for r in decoder.decode(each)], {"breathing": "muscle-integral"}
    )
    assert (why in caplog.text, caplog.text.count("using `fused`")) == (True, bool(why))
    # The simulated wearer has no muscle noise, so only `fused` can find its breathing.
    assert (of_type(found, Breathing)[-1].rate_bpm == pytest.approx(14, abs=0.3)) == bool(why)
    assert any(isinstance(each, MuscleSource) for each in sources_for("fused", low_pass_hz)) == (
        low_pass_hz == 150
    )
