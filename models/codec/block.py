"""Self-contained, checksummed blocks of ECG."""

import struct
import zlib
from dataclasses import dataclass

import numpy as np

from models.codec.beat_fitting import fit_beats
from models.codec.range_coder import CorruptStreamError
from models.codec.spline import decode_samples, encode_samples
from models.signals.arrays import Floats, Ints

FORMAT = 1
BLOCK_SAMPLES = 8192  # about a minute from an H10
LARGEST_SAMPLE_UV = 2**23  # what a strap's 24 bits can hold
_HEADER = struct.Struct("<BHHdd")  # format, samples, error bound, first and last sample's time
_CHECKSUM = struct.Struct("<I")


class DamagedBlockError(ValueError):
    pass


@dataclass(frozen=True, slots=True)
class EcgBlock:
    start_s: float
    end_s: float  # of the last sample; those between are evenly spaced
    samples_uv: Ints

    @property
    def rate_hz(self) -> float:
        """0 for a single sample."""
        return (len(self.samples_uv) - 1) / (self.end_s - self.start_s) if self.end_s > self.start_s else 0.0

    @property
    def times_s(self) -> Floats:
        return np.linspace(self.start_s, self.end_s, len(self.samples_uv))


def encode_block(block: EcgBlock, max_error_uv: int) -> bytes:
    """No restored sample is off by more than `max_error_uv`. Zero is lossless."""
    count = len(block.samples_uv)
    if not 1 <= count <= BLOCK_SAMPLES or np.abs(block.samples_uv).max() > LARGEST_SAMPLE_UV:
        raise ValueError(f"a block holds 1 to {BLOCK_SAMPLES} samples within ±{LARGEST_SAMPLE_UV} µV")
    header = _HEADER.pack(FORMAT, count, max_error_uv, block.start_s, block.end_s)
    beats = fit_beats(block.samples_uv, block.rate_hz, max_error_uv)
    body = header + encode_samples(block.samples_uv, beats, max_error_uv)[0]
    return body + _CHECKSUM.pack(zlib.crc32(body))


def decode_block(data: bytes) -> EcgBlock:
    body, checksum = data[: -_CHECKSUM.size], data[-_CHECKSUM.size :]
    if len(body) < _HEADER.size or checksum != _CHECKSUM.pack(zlib.crc32(body)):
        raise DamagedBlockError("its checksum is wrong")
    block_format, count, max_error_uv, start_s, end_s = _HEADER.unpack_from(body)
    if block_format != FORMAT:
        raise DamagedBlockError(f"it has the unknown format {block_format}")
    try:
        return EcgBlock(start_s, end_s, decode_samples(body[_HEADER.size :], count, max_error_uv))
    except CorruptStreamError as error:
        raise DamagedBlockError(str(error)) from error


class BlockCutter:
    """Cuts an unbroken stream into blocks of `BLOCK_SAMPLES`."""

    def __init__(self) -> None:
        self._times_s = np.empty(0)
        self._samples_uv = np.empty(0, np.int64)

    def push(self, times_s: Floats, samples_uv: Ints) -> list[EcgBlock]:
        self._times_s = np.concatenate([self._times_s, times_s])
        self._samples_uv = np.concatenate([self._samples_uv, samples_uv])
        return [self._take(BLOCK_SAMPLES) for _ in range(len(self._times_s) // BLOCK_SAMPLES)]

    def flush(self) -> list[EcgBlock]:
        return [self._take(len(self._times_s))] if len(self._times_s) else []

    def unfinished(self) -> EcgBlock | None:
        """The block being filled, so that it can be saved against a power cut."""
        return self._head(len(self._times_s)) if len(self._times_s) else None

    def _head(self, count: int) -> EcgBlock:
        return EcgBlock(float(self._times_s[0]), float(self._times_s[count - 1]), self._samples_uv[:count])

    def _take(self, count: int) -> EcgBlock:
        block = self._head(count)
        self._times_s, self._samples_uv = self._times_s[count:], self._samples_uv[count:]
        return block
