"""What the state network sees, shared by its training and its use."""

import numpy as np

from models.arrays import Floats

CHANNELS = 4
PAST_SAMPLES = 194  # that set the gain
_MEAN = np.full(PAST_SAMPLES + 1, 1 / (PAST_SAMPLES + 1))


def state_inputs(clean_uv: Floats) -> Floats:
    """For each sample after `PAST_SAMPLES`: it and its slope at unit gain, it as it is, and the gain."""
    size_uv, new_uv = np.correlate(np.abs(clean_uv), _MEAN) + 4, clean_uv[PAST_SAMPLES:]
    shapes = np.array(
        [new_uv / size_uv, 3 * (new_uv - clean_uv[PAST_SAMPLES - 1 : -1]) / size_uv, new_uv / 100]
    )
    level, slope, plain = np.copysign(np.log(1 + np.abs(shapes)), shapes)
    return np.stack([level, slope, plain / 2, np.log(size_uv / 100) / 2], axis=1)
