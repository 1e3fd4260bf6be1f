"""Breathing as the accelerometer feels it."""

from models.breathing.source import GRID_HZ, MIN_COVERAGE, WINDOW_S, Sign, Signals, Source, principal_axes
from models.breathing.spectrum import without_drift
from models.signals.samples import BinnedSignal, Samples

TRUST = 16.0  # it outweighs the QRS's rows together: unlike them, it sees fast breathing truly


class ChestSource(Source):
    """Each breath tilts the strap a little against gravity."""

    sign = Sign.CHEST

    def __init__(self) -> None:
        self._axes_mg = BinnedSignal(3, GRID_HZ, WINDOW_S)

    def on_acceleration(self, axes_mg: Samples) -> None:
        self._axes_mg.add(axes_mg)

    def signals(self, end_s: float) -> Signals | None:
        if (rows_mg := self._axes_mg.window(end_s, MIN_COVERAGE)) is None:
            return None
        return Signals(principal_axes(without_drift(rows_mg), 1) @ rows_mg, lasting=1, trust=TRUST)
