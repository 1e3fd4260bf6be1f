"""The stored format beside its source's method, AZTEC, FLAC and a plain predictive coder."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from benchmarks.common import distances, print_table
from models.beats.network_detector import NetworkDetector
from models.codec import tension
from models.codec.beat_fitting import fit_beats
from models.codec.block import BlockCutter, decode_block, encode_block
from models.codec.range_coder import RangeEncoder
from models.codec.spline import encode_samples
from models.signals.arrays import Floats, Ints
from models.training.ecg_records import mitdb, resampled

RATE_HZ, LENGTH_S = 130, 600
BOUND_UV = 25
KNOT_UNIT_UV = 12  # about the source's 8 bits


class Coded(NamedTuple):
    size_bytes: int
    restored_uv: Floats
    knots: float = np.nan


def ours(max_error_uv: int, ecg_uv: Ints) -> Coded:
    cutter = BlockCutter()
    blocks = cutter.push(np.arange(len(ecg_uv)) / RATE_HZ, ecg_uv) + cutter.flush()
    stored = [encode_block(block, max_error_uv) for block in blocks]
    models = (fit_beats(block.samples_uv, RATE_HZ, max_error_uv) for block in blocks)
    knots = sum(
        encode_samples(b.samples_uv, model, max_error_uv)[1] for b, model in zip(blocks, models, strict=True)
    )
    return Coded(
        sum(map(len, stored)), np.concatenate([decode_block(data).samples_uv for data in stored]) * 1.0, knots
    )


def _size_bytes(*streams: Ints) -> int:
    """The others get our entropy coder, so that only the methods differ."""
    encoder = RangeEncoder(len(streams))
    for context, values in enumerate(streams):
        encoder.put(values, context)
    return len(encoder.finish())


def with_tension(ecg_uv: Ints) -> Coded:
    knots = tension.choose_knots(ecg_uv.astype(np.float64), RATE_HZ, 2 * BOUND_UV)
    values = np.round(ecg_uv[knots] / KNOT_UNIT_UV).astype(np.int64)
    restored_uv = tension.restore(knots, values.astype(np.float64) * KNOT_UNIT_UV, RATE_HZ)
    return Coded(_size_bytes(np.diff(knots), np.diff(values, prepend=0)), restored_uv, len(knots))


def with_aztec(ecg_uv: Ints) -> Coded:
    """Cox et al. 1968: plateaus, of which runs of short ones in one direction merge into slopes."""
    lines: list[tuple[int, float]] = []
    start, low_uv, high_uv = 0, ecg_uv[0], ecg_uv[0]
    for place, value_uv in enumerate([*ecg_uv.tolist(), np.inf]):
        if max(high_uv, value_uv) - min(low_uv, value_uv) > 2 * BOUND_UV:
            lines.append((place - start, (low_uv + high_uv) / 2))
            start, low_uv, high_uv = place, value_uv, value_uv
        low_uv, high_uv = min(low_uv, value_uv), max(high_uv, value_uv)
    lengths, levels_uv = np.array(lines).T
    is_slope, direction = lengths < 3, np.sign(np.diff(levels_uv, prepend=0))
    is_kept = np.r_[~(is_slope[:-1] & is_slope[1:] & (direction[:-1] == direction[1:])), True]
    ends, values = lengths.cumsum()[is_kept], np.round(levels_uv[is_kept] / KNOT_UNIT_UV).astype(np.int64)
    counts = np.diff(ends, prepend=0).astype(np.int64)
    slopes = np.interp(np.arange(len(ecg_uv)), ends - 1, values)
    restored = np.where(np.repeat(is_slope[is_kept], counts), slopes, np.repeat(values, counts))
    size_bytes = _size_bytes(np.where(is_slope[is_kept], -counts, counts), np.diff(values, prepend=0))
    return Coded(size_bytes, restored * KNOT_UNIT_UV, len(values))


def with_flac(max_error_uv: int, ecg_uv: Ints) -> Coded:
    step_uv, file = 2 * max_error_uv + 1, io.BytesIO()
    rounded = (ecg_uv + max_error_uv) // step_uv
    soundfile.write(file, rounded.astype(np.int16), 8000, format="FLAC", compression_level=1.0)
    return Coded(len(file.getvalue()), rounded.astype(np.float64) * step_uv)


def with_differences(ecg_uv: Ints) -> Coded:
    rounded = (ecg_uv + BOUND_UV) // (2 * BOUND_UV + 1)
    return Coded(_size_bytes(np.diff(rounded, prepend=0)), rounded.astype(np.float64) * (2 * BOUND_UV + 1))


def _beats_s(ecg_uv: Floats) -> Floats:
    beats = NetworkDetector(RATE_HZ).push(np.arange(len(ecg_uv)) / RATE_HZ, ecg_uv)
    return np.array([beat.time_s for beat in beats])


def compare_codecs(data: Path) -> None:
    systems: dict[str, Callable[[Ints], Coded]] = {
        f"heartgate, ±{BOUND_UV} µV": partial(ours, BOUND_UV),
        "The source's knots and spline": with_tension,
        "AZTEC": with_aztec,
        f"Differences of samples rounded to ±{BOUND_UV} µV": with_differences,
        f"FLAC of samples rounded to ±{BOUND_UV} µV": partial(with_flac, BOUND_UV),
        "heartgate, lossless": partial(ours, 0),
        "FLAC, lossless": partial(with_flac, 0),
    }
    signals = [
        resampled(record.leads_uv[0], record.rate_hz, RATE_HZ)[: LENGTH_S * RATE_HZ] for record in mitdb(data)
    ]
    originals_uv = [signal.round().astype(np.int64) for signal in signals]
    true_beats_s, rows = [_beats_s(ecg_uv.astype(np.float64)) for ecg_uv in originals_uv], []
    for name, system in systems.items():
        coded = [system(ecg_uv) for ecg_uv in originals_uv]
        errors_uv = np.array([each.restored_uv for each in coded]) - originals_uv
        moved_s = np.concatenate(
            [distances(b, _beats_s(each.restored_uv)) for b, each in zip(true_beats_s, coded, strict=True)]
        )
        knots = 100 * sum(each.knots for each in coded) / errors_uv.size
        rows.append(
            [
                name,
                8 * sum(each.size_bytes for each in coded) / errors_uv.size,
                100 * float(np.mean(np.sqrt(np.mean(errors_uv**2, axis=1)) / np.std(originals_uv, axis=1))),
                round(np.abs(errors_uv).max()),
                "" if np.isnan(knots) else f"{knots:.0f}",
                1000 * float(np.percentile(moved_s, 95)),
            ]
        )
    header = ("", "Bits a sample", "PRDN, %", "Worst error, µV", "Knots, % of samples", "R moved, ms (p95)")
    print_table(
        f"The first {LENGTH_S // 60} minutes of each mitdb record, at {RATE_HZ} Hz", header, rows, digits=2
    )
