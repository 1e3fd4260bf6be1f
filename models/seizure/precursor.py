"""Heart-rate variability that is unlike the time between seizures."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.hrv import WINDOW_S, autoregressive_spectrum, hrv_indices
from models.mspc import Mspc
from models.network import ASSETS
from models.rr.series import IntervalHistory, IntervalWindow

MSPC_FILE = "precursor_mspc.json"
COMPONENTS = 6
INDICES = ("mean_nn", "sdnn", "total_power", "rmssd", "nn50", "lf_share", "hf_share", "lf_hf")


@dataclass(frozen=True, slots=True)
class PrecursorScore:
    q_over_limit: float
    t2_over_limit: float
    drivers: tuple[str, ...]  # the indices that make up most of Q


def precursor_row(window: IntervalWindow) -> Floats | None:
    hrv = hrv_indices(window, autoregressive_spectrum)
    if hrv is None or hrv.lf_hf is None:
        return None
    power_ms2 = hrv.total_power_ms2
    times = [hrv.mean_nn_ms, hrv.sdnn_ms, power_ms2, hrv.rmssd_ms, hrv.nn50]
    return np.array([*times, hrv.lf_ms2 / power_ms2, hrv.hf_ms2 / power_ms2, hrv.lf_hf], np.float64)


class PrecursorMonitor:
    """MSPC over the eight HRV indices of the last three minutes (Fujiwara et al. 2016).

    Departure from the source: the model and its limits come from a healthy population, not from
    the wearer.
    """

    def __init__(self, assets: Path = ASSETS) -> None:
        self._mspc = Mspc.load(assets / MSPC_FILE)

    def score(self, history: IntervalHistory, time_s: float) -> PrecursorScore | None:
        row = precursor_row(history.window(time_s - WINDOW_S, time_s))
        if row is None:
            return None
        t2, q = self._mspc.statistics(row)
        drivers = tuple(INDICES[i] for i in np.argsort(-self._mspc.q_contributions(row))[:2])
        return PrecursorScore(q / self._mspc.q_limit, t2 / self._mspc.t2_limit, drivers)
