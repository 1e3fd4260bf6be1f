"""A cubic spline whose knots are added, coarse to fine, wherever it strays beyond a bound.

Like JP H03-47093 B2 it stores knots and restores the rest by a spline. It departs from that
source in how knots are chosen, because the source's choice bounds no error: each round halves the
spacing, predicts the new samples from the four restored ones around them, and makes a knot of each
that the prediction misses. The spline follows what the block's usual beat leaves over.
Everything is in integers, so every machine restores the same samples.
"""

from collections.abc import Iterator

import numpy as np

from models.codec import beat_model
from models.codec.beat_model import BeatModel
from models.codec.range_coder import RangeDecoder, RangeEncoder
from models.signals.arrays import Ints

SPACINGS = (8, 4, 2, 1)
COARSEST = 2 * SPACINGS[0]
_BUSYNESS_CLASSES = 8
_ANCHOR = beat_model.CONTEXTS
_CONTEXTS = _ANCHOR + 1 + 3 * _BUSYNESS_CLASSES


def encode_samples(ecg_uv: Ints, beats: BeatModel, max_error_uv: int) -> tuple[bytes, int]:
    """The bytes, and how many knots they hold."""
    step_uv = 2 * max_error_uv + 1
    encoder = RangeEncoder(_CONTEXTS)
    beats.write(encoder)
    beats_uv = beats.prediction_uv(len(ecg_uv), max_error_uv)
    samples_uv = ecg_uv - beats_uv
    restored_uv = np.zeros_like(samples_uv)
    anchors = (samples_uv[::COARSEST] + max_error_uv) // step_uv
    restored_uv[::COARSEST] = anchors * step_uv
    encoder.put(np.diff(anchors, prepend=0), _ANCHOR)
    knot_count = len(anchors)
    for part, predicted_uv, bends, activity, first_context in _rounds(restored_uv, beats_uv, step_uv):
        knots = (samples_uv[part] - predicted_uv + max_error_uv) // step_uv  # 0 where none is needed
        restored_uv[part] = predicted_uv + knots * step_uv
        busyness = np.frexp(activity + 3 * np.abs(np.r_[0, knots][:-1]))[1].clip(max=_BUSYNESS_CLASSES - 1)
        encoder.put(knots * bends, first_context + busyness.astype(np.int64))
        knot_count += int(np.count_nonzero(knots))
    return encoder.finish(), knot_count


def decode_samples(data: bytes, count: int, max_error_uv: int) -> Ints:
    step_uv = 2 * max_error_uv + 1
    decoder = RangeDecoder(_CONTEXTS, data)
    beats_uv = BeatModel.read(decoder).prediction_uv(count, max_error_uv)
    restored_uv = np.zeros(count, np.int64)
    restored_uv[::COARSEST] = np.cumsum([decoder.get(_ANCHOR) for _ in range(0, count, COARSEST)]) * step_uv
    for part, predicted_uv, bends, activity, first_context in _rounds(restored_uv, beats_uv, step_uv):
        knots = [0]
        for busy in activity.tolist():
            busyness = min((busy + 3 * abs(knots[-1])).bit_length(), _BUSYNESS_CLASSES - 1)
            knots.append(decoder.get(first_context + busyness))
        restored_uv[part] = predicted_uv + np.array(knots[1:], np.int64) * bends * step_uv
    return restored_uv + beats_uv


def _rounds(restored_uv: Ints, beats_uv: Ints, step_uv: int) -> Iterator[tuple[slice, Ints, Ints, Ints, int]]:
    """For each spacing: the new samples, their prediction, and what both coders know about them.

    The caller writes each round's samples into `restored_uv` before it asks for the next.
    """
    sharpness = np.convolve(abs(np.convolve(beats_uv, (1, -2, 1))), (1, 1, 1))[2:-2]
    for spacing in SPACINGS:
        part = slice(spacing, None, 2 * spacing)
        known = restored_uv[:: 2 * spacing]
        padded = np.concatenate([known[:1], known, known[-1:], known[-1:]])
        a, b, c, d = (padded[i : i + len(restored_uv[part])] for i in range(4))
        predicted_uv = (9 * (b + c) - a - d + 8) // 16
        bends = np.where(b + c < a + d, -1, 1)  # a miss usually lies the way the spline already bends
        activity = (2 * (abs(a - 2 * b + c) + abs(b - 2 * c + d) + abs(b - c)) + sharpness[part]) // step_uv
        yield part, predicted_uv, bends, activity, _ANCHOR + 1 + min(spacing // 2, 2) * _BUSYNESS_CLASSES
