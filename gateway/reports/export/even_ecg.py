"""The ECG at one steady rate, as EDF and WFDB need it. No sample is changed or resampled."""

from array import array
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from gateway.errors import GatewayError
from gateway.reports.export.plain import NothingToExportError
from gateway.reports.selection import Selection
from models.signals.arrays import Ints
from sensors.files.limits import LONGEST_GAP_S

SAME_RATE = 0.02
PIECE_SAMPLES = 1 << 16
MISSING = -(2**31)


class Run(NamedTuple):
    """Samples without a gap."""

    first: int  # sample
    length: int


class EvenEcg:
    """It waits in `spool`, as the rate and the range are known only once all of it has been read."""

    def __init__(self, selection: Selection, spool: BinaryIO) -> None:
        self._spool, self.lowest_uv, self.highest_uv = spool, 0, 0
        spans = array("d")  # each block's start, end and count
        for block in selection.blocks():
            spool.write(block.samples_uv.astype("<i4").tobytes())
            spans.extend((block.start_s, block.end_s, len(block.samples_uv)))
            self.lowest_uv = min(self.lowest_uv, int(block.samples_uv.min()))
            self.highest_uv = max(self.highest_uv, int(block.samples_uv.max()))
        starts_s, ends_s, counts = np.array(spans).reshape(-1, 3).T
        if not np.any(ends_s > starts_s):
            raise NothingToExportError
        self.rate_hz = float(np.sum(counts - 1) / np.sum(ends_s - starts_s))
        if np.any(np.abs((ends_s - starts_s) * self.rate_hz - counts + 1) > SAME_RATE * counts + 2):
            raise GatewayError(
                "these recordings differ in their sampling rates; choose one with --from and --to"
            )
        if np.any(starts_s[1:] - ends_s[:-1] > LONGEST_GAP_S):
            raise GatewayError(
                f"a gap is over {LONGEST_GAP_S // 86400} days; choose one side with --from and --to"
            )
        self.started = selection.date_at(starts_s[0])
        self.runs, firsts = [Run(0, 0)], []
        for start_s, count, before_s in zip(
            starts_s, counts.astype(int).tolist(), [starts_s[0], *ends_s], strict=False
        ):
            end = sum(self.runs[-1])
            if (start_s - before_s) * self.rate_hz > 1.7:
                self.runs.append(Run(max(end + 1, round((start_s - starts_s[0]) * self.rate_hz)), 0))
            firsts.append(sum(self.runs[-1]))
            self.runs[-1] = Run(self.runs[-1].first, self.runs[-1].length + count)
        self.samples = sum(self.runs[-1])
        self._knots = np.c_[starts_s, ends_s].ravel(), np.c_[firsts, firsts + counts - 1].ravel()

    @property
    def gaps(self) -> list[Run]:
        return [
            Run(sum(run), later.first - sum(run))
            for run, later in zip(self.runs, self.runs[1:], strict=False)
        ]

    def place(self, time_s: float) -> float:
        """In samples. It follows the strap's drift, so that a beat stays on its R wave."""
        return float(np.interp(time_s, *self._knots))

    def covers(self, time_s: float) -> bool:
        return bool(self._knots[0][0] <= time_s <= self._knots[0][-1])

    def pieces(self) -> Iterator[Ints]:
        """Every sample in order, with `MISSING` in the gaps."""
        self._spool.seek(0)
        for run, gap in zip(self.runs, [*self.gaps, Run(0, 0)], strict=True):
            for done in range(0, run.length, PIECE_SAMPLES):
                yield np.frombuffer(
                    self._spool.read(4 * min(PIECE_SAMPLES, run.length - done)), "<i4"
                ).astype(np.int64)
            for done in range(0, gap.length, PIECE_SAMPLES):
                yield np.full(min(PIECE_SAMPLES, gap.length - done), MISSING, np.int64)
