"""Brings an ECG that was sampled very fast down to a rate that the analysis takes."""

from collections.abc import Iterable, Iterator

import numpy as np

from sensors.readings import EcgChunk, Reading


def thinned(readings: Iterable[Reading], factor: int) -> Iterator[Reading]:
    """Each sample is the mean of `factor`, at the first one's time. None is made across a gap.

    An ECG holds next to nothing above 500 Hz, so that mean is filter enough.
    """
    waiting = None
    for reading in readings:
        if not isinstance(reading, EcgChunk):
            yield reading
            continue
        rows = np.array([reading.times_s, reading.samples_uv, *reading.other_leads_uv], np.float64)
        rows = rows if waiting is None else np.hstack([waiting, rows])
        for run in np.split(
            rows, 1 + np.flatnonzero(np.diff(rows[0]) > (factor + 0.5) / reading.rate_hz), axis=1
        ):
            whole, waiting = np.split(run, [run.shape[1] // factor * factor], axis=1)
            if whole.size:
                first_uv, *others_uv = (
                    whole[1:].reshape(len(run) - 1, -1, factor).mean(axis=2).round().astype(np.int64)
                )
                yield EcgChunk(whole[0, ::factor], first_uv, reading.rate_hz / factor, tuple(others_uv))
