"""Heart-rate variability that is unlike the time between seizures (Fujiwara et al. 2016).

MSPC over the eight HRV indices of the last three minutes. Departures from the source: it is scored
every 5 s, not at every beat; and until a wearer's own model is learnt, a population's stands in.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.rr.hrv import Hrv, autoregressive_spectra, hrv_of_each
from models.rr.series import IntervalWindow
from models.signals.arrays import Floats
from models.signals.mspc import Mspc

MSPC_FILE = "precursor_mspc.json"
EVERY_S = 5
COMPONENTS = 6
INDICES = ("mean_nn", "sdnn", "total_power", "rmssd", "nn50", "lf_share", "hf_share", "lf_hf")


@dataclass(slots=True)
class PrecursorScore:
    q_over_limit: float
    t2_over_limit: float
    mspc: Mspc
    row: Floats

    @property
    def drivers(self) -> tuple[str, ...]:
        """The indices that make up most of Q."""
        return tuple(INDICES[i] for i in np.argsort(-self.mspc.q_contributions(self.row))[:2])


def precursor_rows(windows: Sequence[IntervalWindow]) -> list[Floats | None]:
    return [*map(_row, hrv_of_each(windows, autoregressive_spectra))]


def _row(hrv: Hrv | None) -> Floats | None:
    if hrv is None or hrv.lf_hf is None:
        return None
    power_ms2 = hrv.total_power_ms2
    times = [hrv.mean_nn_ms, hrv.sdnn_ms, power_ms2, hrv.rmssd_ms, hrv.nn50]
    return np.array([*times, hrv.lf_ms2 / power_ms2, hrv.hf_ms2 / power_ms2, hrv.lf_hf], np.float64)


def precursor_score(mspc: Mspc, row: Floats) -> PrecursorScore:
    t2, q = mspc.statistics(row)
    return PrecursorScore(q / mspc.q_limit, t2 / mspc.t2_limit, mspc, row)
