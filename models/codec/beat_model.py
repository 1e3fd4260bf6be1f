"""A block's usual beat and where it recurs. The spline then has only the rest to follow."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from models.codec.range_coder import CorruptStreamError, RangeDecoder, RangeEncoder
from models.signals.arrays import Ints

PHASES = 8  # places are in eighths of a sample
GAIN_STEPS = 16
LONGEST_TEMPLATE = 1024
MOST_BEATS = 512
CONTEXTS = 5
_SIZE, _SMOOTH_SHAPE, _SHARP_SHAPE, _PLACE, _GAIN = range(5)
_REACH = 3
# For each phase, a windowed sinc in 256ths that delays by that much.
DELAYS = np.array(
    [
        (0, 0, 256, 0, 0, 0),
        (5, -22, 249, 31, -8, 1),
        (8, -34, 228, 69, -18, 3),
        (8, -38, 196, 113, -28, 5),
        (7, -35, 156, 156, -35, 7),
        (5, -28, 113, 196, -38, 8),
        (3, -18, 69, 228, -34, 8),
        (1, -8, 31, 249, -22, 5),
    ]
)


@dataclass(frozen=True, slots=True)
class BeatModel:
    template: Ints  # in units of `template_unit_uv`
    places: Ints  # of each beat's first sample
    gains: Ints  # 0 leaves it as it is

    def prediction_uv(self, count: int, max_error_uv: int) -> Ints:
        predicted_uv = np.zeros(count, np.int64)
        if len(self.places):
            delayed = np.array(
                [np.convolve(self.template * template_unit_uv(max_error_uv), taps) for taps in DELAYS]
            )
            beats_uv = (delayed[self.places % PHASES] * (GAIN_STEPS + self.gains[:, None]) + 2048) // 4096
            samples = self.places[:, None] // PHASES + np.arange(delayed.shape[1]) - (_REACH - 1)
            is_inside = (samples >= 0) & (samples < count)
            np.add.at(predicted_uv, samples[is_inside], beats_uv[is_inside])
        return predicted_uv

    def write(self, encoder: RangeEncoder) -> None:
        encoder.put(np.array([len(self.template), len(self.places)]), _SIZE)
        changes = np.diff(self.template, prepend=[0, 0])
        encoder.put(np.diff(changes), np.array([_shape_context(change) for change in changes[:-1]], np.int64))
        encoder.put(np.diff(self.places, 2, prepend=[0, 0]), _PLACE)
        encoder.put(self.gains, _GAIN)

    @classmethod
    def read(cls, decoder: RangeDecoder) -> Self:
        length, beats = decoder.get(_SIZE), decoder.get(_SIZE)
        if not (0 <= length <= LONGEST_TEMPLATE and 0 <= beats <= MOST_BEATS * bool(length)):
            raise CorruptStreamError("its beat model is of an impossible size")
        changes = [0]
        for _ in range(length):
            changes.append(changes[-1] + decoder.get(_shape_context(changes[-1])))
        places, gains = (
            np.array([decoder.get(kind) for _ in range(beats)], np.int64) for kind in (_PLACE, _GAIN)
        )
        return cls(np.cumsum(changes)[1:], places.cumsum().cumsum(), gains)


NO_BEATS = BeatModel(*np.empty((3, 0), np.int64))


def template_unit_uv(max_error_uv: int) -> int:
    return 2 + max_error_uv // 3


def _shape_context(previous_change: int) -> int:
    return _SHARP_SHAPE if abs(previous_change) > 3 else _SMOOTH_SHAPE
