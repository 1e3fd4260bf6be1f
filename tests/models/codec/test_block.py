import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.codec.block import (
    BLOCK_SAMPLES,
    LARGEST_SAMPLE_UV,
    BlockCutter,
    DamagedBlockError,
    EcgBlock,
    decode_block,
    encode_block,
)
from tests.support.signals import simulated_ecg

_, ECG_UV, _ = simulated_ecg()
any_sample = st.integers(-LARGEST_SAMPLE_UV, LARGEST_SAMPLE_UV)
clipped = st.sampled_from([-LARGEST_SAMPLE_UV, LARGEST_SAMPLE_UV])
signals = st.one_of(
    st.lists(kind, min_size=1, max_size=300) for kind in (any_sample, clipped, st.integers(-60, 60))
)


def block(samples_uv):
    return EcgBlock(1.5, 9.25, np.array(samples_uv, np.int64))


@given(signals, st.sampled_from([0, 1, 25, 1000]))
def test_no_sample_is_off_by_more_than_the_bound(samples_uv, max_error_uv):
    restored = decode_block(encode_block(block(samples_uv), max_error_uv))
    assert (restored.start_s, restored.end_s, len(restored.samples_uv)) == (1.5, 9.25, len(samples_uv))
    assert np.abs(restored.samples_uv - samples_uv).max() <= max_error_uv


def test_a_full_block_of_noise_is_lossless_at_zero():
    noise_uv = np.random.default_rng(1).integers(-20_000, 20_000, BLOCK_SAMPLES)
    assert decode_block(encode_block(block(noise_uv), 0)).samples_uv.tolist() == noise_uv.tolist()


@given(
    st.integers(1, 2500),
    st.sampled_from([0, 0.01, 1, -30, 700, 1e6]),
    st.sampled_from([100, 130, 1024]),
    st.sampled_from([0, 25, 1000]),
)
def test_the_bound_holds_for_beats_of_any_size_cut_anywhere(count, gain, rate_hz, max_error_uv):
    samples_uv = (gain * ECG_UV[:count]).clip(-LARGEST_SAMPLE_UV, LARGEST_SAMPLE_UV).astype(np.int64)
    restored = decode_block(encode_block(EcgBlock(0, (count - 1) / rate_hz, samples_uv), max_error_uv))
    assert np.abs(restored.samples_uv - samples_uv).max() <= max_error_uv


def test_beats_that_repeat_cost_little():
    assert 8 * len(encode_block(EcgBlock(0, 60, ECG_UV.astype(np.int64)), 25)) / len(ECG_UV) < 1.2


def test_any_changed_or_missing_byte_is_noticed():
    data = encode_block(block(range(0, 4000, 97)), 25)
    for index in range(len(data)):
        for damaged in (data[:index], data[:index] + bytes([data[index] ^ 4]) + data[index + 1 :]):
            with pytest.raises(DamagedBlockError):
                decode_block(damaged)


def test_the_cutter_keeps_every_sample_once():
    cutter, samples_uv = BlockCutter(), np.arange(20_000)
    blocks = [full for part in np.array_split(samples_uv, 7) for full in cutter.push(part / 130, part)]
    assert cutter.unfinished().samples_uv.tolist() == samples_uv[2 * BLOCK_SAMPLES :].tolist()
    blocks += cutter.flush()
    assert np.concatenate([part.samples_uv for part in blocks]).tolist() == samples_uv.tolist()
    assert np.concatenate([part.times_s for part in blocks]) == pytest.approx(samples_uv / 130)
