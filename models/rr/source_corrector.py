"""RR correction as JP 7690182 B2 describes it, to select and to measure against."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from models.assets import ASSETS
from models.beats.beat import Beat
from models.rr.diagnosis import Repair
from models.rr.rhythm import ROW_LENGTH
from models.rr.series import Interval, Label, LabelledBeat, Result, restored_intervals
from models.signals.arrays import Floats
from models.signals.mspc import Mspc
from models.signals.network import Network

MSPC_FILE = "source_mspc.json"
PAC_DETECTOR_FILE = "source_pac_detector.onnx"
PAC_DETECTOR_BEATS = 8
REPAIRS = (Repair.PVC, Repair.PAC, Repair.MISSED)
UNIT_MS = 100.0
HELD_BEATS = ROW_LENGTH + 3  # the longest run, the row that ends it, and the interval before
MISSED_RATIO = (1.7, 2.3)


def network_path(assets: Path, repair: Repair) -> Path:
    return assets / f"source_{repair.value}.onnx"


def centred(windows_ms: Floats) -> Floats:
    return np.asarray((windows_ms - windows_ms.mean(axis=-1, keepdims=True)) / UNIT_MS, np.float64)


def restore(network: Network, window_ms: Floats) -> Floats:
    """Two disturbed intervals and one on each side. Any change in their sum goes to the last."""
    restored_ms = network(centred(window_ms)) * UNIT_MS + window_ms.mean()
    restored_ms[-1] += window_ms.sum() - restored_ms.sum()
    return np.asarray(restored_ms, np.float64)


class SourceCorrector:
    """Counts consecutive Hankel rows over the limit of T² or Q. A run of m-1 to m+1 rows is one
    artifact, which begins at the newest interval of its first row. Four intervals around it then go
    through that kind's autoencoder.

    Departures from the source: a missed beat's interval is halved before it is restored, and an
    autoencoder over eight beats confirms a PAC that such a run has located. It ignores the ECG.
    """

    def __init__(self, assets: Path = ASSETS) -> None:
        self._mspc = Mspc.load(assets / MSPC_FILE)
        self._pac_detector = Network(assets / PAC_DETECTOR_FILE)
        self._networks = {repair: Network(network_path(assets, repair)) for repair in REPAIRS}
        self._measured_ms: deque[float] = deque(maxlen=HELD_BEATS + PAC_DETECTOR_BEATS)
        self._held: list[Beat] = []
        self._run = 0

    def push(self, beat: Beat) -> list[Result]:
        if beat.rr_ms is None:
            return [*self.flush(), LabelledBeat(beat, Label.NORMAL)]
        self._held.append(beat)
        self._measured_ms.append(beat.rr_ms)
        row = np.array(self._measured_ms)[-ROW_LENGTH:]
        results = []
        if len(row) == ROW_LENGTH and not self._mspc.is_in_control(row):
            self._run += 1
        else:
            if abs(self._run - ROW_LENGTH) <= 1 and len(self._held) > self._run + 1:
                results = self._correct(back=self._run + 1)
            self._run = 0
        return results + self._release(len(self._held) - HELD_BEATS)

    def flush(self) -> list[Result]:
        self._measured_ms.clear()
        self._run = 0
        return self._release(len(self._held))

    def _release(self, count: int) -> list[Result]:
        results: list[Result] = []
        for _ in range(count):
            beat = self._held.pop(0)
            results += [
                LabelledBeat(beat, Label.NORMAL),
                Interval(beat.time_s, beat.rr_ms or 0, False, beat.is_reliable),
            ]
        return results

    def _correct(self, back: int) -> list[Result]:
        """The artifact begins `back` intervals from the end."""
        measured_ms = list(self._measured_ms)
        before, first, second, after = measured_ms[-back - 1 : 3 - back]
        if MISSED_RATIO[0] < first / before < MISSED_RATIO[1]:
            return self._replace(
                back, Repair.MISSED, [before, first / 2, first / 2, second], [Label.NORMAL] * 3
            )
        if first >= before:
            return []
        repair = Repair.PVC if second - before > (before - first) / 2 else Repair.PAC
        if repair is Repair.PAC and not self._is_pac(measured_ms[: 4 - back]):
            return []
        labels = [Label.NORMAL, Label(repair.value), Label.NORMAL, Label.NORMAL]
        return self._replace(back, repair, [before, first, second, after], labels)

    def _is_pac(self, measured_ms: Sequence[float]) -> bool:
        """The detector gives its error as a multiple of the limit that passes 99% of clean rows."""
        window_ms = np.array(measured_ms[-PAC_DETECTOR_BEATS:])
        return len(window_ms) == PAC_DETECTOR_BEATS and bool(self._pac_detector(centred(window_ms))[0] > 1)

    def _replace(
        self, back: int, repair: Repair, window_ms: list[float], labels: list[Label]
    ) -> list[Result]:
        restored_ms = restore(self._networks[repair], np.array(window_ms))
        if restored_ms.min() <= 0:
            return []
        results = self._release(len(self._held) - back - 1)
        beats, self._held = self._held[: len(labels)], self._held[len(labels) :]
        return [*results, *map(LabelledBeat, beats, labels), *restored_intervals(beats, restored_ms.tolist())]
