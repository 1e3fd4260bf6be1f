"""The wearer's recent QRS shapes: to recognise a beat, place it, and measure it."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.beats.beat import QrsShape

HALF_WIDTH_S = 0.085
MATCH = 0.85
AVERAGED_BEATS = 5
REMEMBERED_BEATS = 16
RELEARN_AFTER_BEATS = 12  # this many in a row unlike the template: the wearer has turned over


@dataclass(frozen=True, slots=True)
class Complex:
    position: float  # of the R wave, in samples
    samples_uv: Floats
    unit: Floats  # the same, without its mean and of length 1
    likeness: float


class QrsTemplate:
    def __init__(self, rate_hz: float) -> None:
        self.half_width = round(HALF_WIDTH_S * rate_hz)
        self._rate_hz = rate_hz
        self._offsets = np.arange(-self.half_width, self.half_width + 1)
        self._usual: deque[Floats] = deque(maxlen=AVERAGED_BEATS)
        self._recent: deque[Floats] = deque(maxlen=REMEMBERED_BEATS)
        self._mean: Floats | None = None
        self._polarity = 0.0
        self._unlike_in_a_row = 0

    def locate(self, shape_uv: Floats, start: int, stop: int, first: int) -> Complex:
        """The complex whose R wave lies in `shape_uv[start:stop]`; `first` numbers `shape_uv[0]`."""
        part_uv = shape_uv[start:stop]
        if self._polarity:
            usual = self._cut(shape_uv, start + int((part_uv * self._polarity).argmax()), first)
            if usual.likeness >= MATCH:
                return usual
        # Upright unless clearly not, so that an R and an S of equal size do not take turns.
        upright = part_uv.max() > -0.75 * part_uv.min()
        return self._cut(shape_uv, start + int(part_uv.argmax() if upright else part_uv.argmin()), first)

    def learn(self, found: Complex) -> float:
        """Remember a beat, and return its best correlation with any recent one."""
        familiarity = float((np.array(self._recent) @ found.unit).max()) if self._recent else 1.0
        self._recent.append(found.unit)
        self._unlike_in_a_row = 0 if found.likeness >= MATCH else self._unlike_in_a_row + 1
        if self._unlike_in_a_row == 0:
            self._usual.append(found.unit)
        elif self._unlike_in_a_row >= RELEARN_AFTER_BEATS or len(self._usual) < AVERAGED_BEATS:
            self._relearn()
        if self._usual:
            self._mean = _unit(sum(self._usual, np.zeros(len(self._offsets))))
            self._polarity = float(np.sign(self._mean[self.half_width]))
        return familiarity

    def measure(self, found: Complex) -> QrsShape:
        slopes = (found.samples_uv[1:] - found.samples_uv[:-1]) * self._rate_hz
        return QrsShape(
            likeness=found.likeness,
            amplitude_uv=float(found.samples_uv.max() - found.samples_uv.min()),
            upslope_uv_per_s=float(slopes.max()),
            downslope_uv_per_s=float(slopes.min()),
            area_uv_s=float(np.abs(found.samples_uv).sum()) / self._rate_hz,
        )

    def _relearn(self) -> None:
        """Take the commonest recent shape; of two as common, the steeper, as a PVC is blunt."""
        recent = np.array(self._recent)
        alike = recent @ recent.T >= MATCH
        steepness = np.abs(np.diff(recent, axis=1)).max(axis=1)
        chosen = int(np.argmax(alike.sum(axis=1) * steepness))
        self._usual = deque(recent[alike[chosen]], maxlen=AVERAGED_BEATS)
        self._unlike_in_a_row = 0

    def _cut(self, shape_uv: Floats, peak: int, first: int) -> Complex:
        # A parabola through three samples places the peak between them; the cut follows it there.
        left, top, right = shape_uv[peak - 1 : peak + 2].tolist()
        curvature = left - 2 * top + right
        shift = max(-0.5, min(0.5, 0.5 * (left - right) / curvature)) if curvature else 0.0
        around_uv = shape_uv[peak - self.half_width - 1 : peak + self.half_width + 2]
        before, here, after = around_uv[:-2], around_uv[1:-1], around_uv[2:]
        samples_uv = here + shift / 2 * (after - before + shift * (before - 2 * here + after))
        unit = _unit(samples_uv)
        likeness = 1.0 if self._mean is None else float(unit @ self._mean)
        return Complex(first + peak + shift, samples_uv, unit, likeness)


def _unit(values: Floats) -> Floats:
    centred: Floats = values - values.sum() / len(values)
    return centred / (float(centred @ centred) ** 0.5 or 1.0)
