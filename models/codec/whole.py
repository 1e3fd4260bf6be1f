"""A whole ECG as one string of bytes: its rate and length, then blocks as the store keeps them."""

import struct

import numpy as np
from numpy.typing import ArrayLike

from models.array_checks import ecg_samples
from models.arrays import Floats
from models.codec.block import BlockCutter, DamagedBlockError, decode_block, encode_block

MOST_SAMPLES = 1 << 30
_MARK = b"hrtE"
_HEADER, _LENGTH = struct.Struct("<4sdII"), struct.Struct("<I")  # the mark, rate, samples and blocks


def compress_ecg(ecg_uv: ArrayLike, rate_hz: float, max_error_uv: int = 25) -> bytes:
    """No sample, once rounded to whole µV, comes back further off than `max_error_uv`. NaN stays NaN."""
    if max_error_uv not in range(1001) or np.size(ecg_uv) > MOST_SAMPLES:
        raise ValueError(
            f"max_error_uv is a whole number from 0 to 1000, for at most {MOST_SAMPLES:,} samples"
        )
    times_s, (samples_uv,) = ecg_samples(ecg_uv, rate_hz)
    gaps, cutter, blocks = 1 + np.flatnonzero(np.diff(times_s) > 1.5 / rate_hz), BlockCutter(), []
    for run_s, run_uv in zip(
        np.split(times_s, gaps), np.split(samples_uv.astype(np.int64), gaps), strict=True
    ):
        blocks += [
            encode_block(each, int(max_error_uv)) for each in (*cutter.push(run_s, run_uv), *cutter.flush())
        ]
    header = _HEADER.pack(_MARK, rate_hz, np.size(ecg_uv), len(blocks))
    return header + b"".join(_LENGTH.pack(len(block)) + block for block in blocks)


def restore_ecg(data: bytes) -> tuple[Floats, float]:
    """The ECG in µV, and its rate in Hz."""
    try:
        mark, rate_hz, samples, count = _HEADER.unpack_from(data)
        if mark != _MARK or samples > MOST_SAMPLES or not 0 < rate_hz < 1e4:
            raise DamagedBlockError("it did not come from compress_ecg")
        blocks, at = [], _HEADER.size
        for _ in range(count):
            start = at + _LENGTH.size
            at = start + _LENGTH.unpack_from(data, at)[0]
            blocks.append(decode_block(data[start:at]))
    except (struct.error, DamagedBlockError) as error:
        raise ValueError(f"the compressed ECG is damaged or cut short: {error}") from error
    ecg_uv = np.full(samples, np.nan)
    for block in blocks:
        ecg_uv[round(block.start_s * rate_hz) : round(block.end_s * rate_hz) + 1] = block.samples_uv
    return ecg_uv, rate_hz
