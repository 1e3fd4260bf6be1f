"""Readers for the public recordings that have breathing measured beside the ECG."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import neurokit2
import numpy as np
import wfdb
from scipy.io import loadmat

from models.signals.arrays import Floats
from models.training.ecg_records import BIDMC_RATE_HZ, bidmc, resampled

PHYSIO_RATE_HZ = 1000


@dataclass(frozen=True)
class RespirationRecord:
    group: str
    rate_hz: float
    ecg_uv: Floats
    breaths_s: list[Floats]  # as each annotator marked them

    def rate_bpm(self, end_s: float) -> float:
        """Over the minute before. NaN where the annotators differ by over 2."""
        minutes_s = [each_s[(each_s > end_s - 60) & (each_s <= end_s)] for each_s in self.breaths_s]
        rates_bpm = np.array(
            [60 / np.diff(each_s).mean() if len(each_s) > 2 else np.nan for each_s in minutes_s]
        )
        return float(rates_bpm.mean()) if np.ptp(rates_bpm) <= 2 else np.nan


def _model_labelled(
    group: str, rate_hz: float, ecg_uv: Floats, volume: Floats, volume_hz: float
) -> RespirationRecord:
    at_20_hz = neurokit2.rsp_clean(resampled(np.nan_to_num(volume), volume_hz, 20), 20)
    peaks = neurokit2.rsp_findpeaks(at_20_hz, 20)["RSP_Peaks"]
    return RespirationRecord(group, rate_hz, np.nan_to_num(ecg_uv), [peaks / 20])


def inward_flow(data: Path, number: int) -> Floats:
    flow = -np.load(data / f"physio/resp{number}_airflow.npy").astype(np.float64)
    return np.asarray(flow - flow.mean(), np.float64)


def physio(data: Path, number: int) -> RespirationRecord:
    ecg = np.load(data / f"physio/ecg{number}.npy").astype(np.float64)
    ecg_uv = (ecg - ecg.mean()) * (1e6 if np.ptp(ecg) < 1 else 1)  # one is in V
    volume = np.cumsum(inward_flow(data, number))
    return _model_labelled(f"physio/ecg{number}", PHYSIO_RATE_HZ, ecg_uv, volume, PHYSIO_RATE_HZ)


def _from_wfdb(data: Path, name: str) -> RespirationRecord:
    record = wfdb.rdrecord(data / name, smooth_frames=False)
    signals, rates_hz = record.e_p_signal, record.fs * np.array(record.samps_per_frame)
    chest = record.sig_name.index("RESP")
    return _model_labelled(
        name.split("/")[0], float(rates_hz[0]), signals[0] * 1000, signals[chest], rates_hz[chest]
    )


def respiration_records(data: Path) -> Iterator[RespirationRecord]:
    for record in bidmc(data):
        marks = np.genfromtxt(data / f"bidmc/{record.name}_Breaths.csv", delimiter=",", skip_header=1)
        breaths_s = [column[np.isfinite(column)] / BIDMC_RATE_HZ for column in marks.T]
        yield RespirationRecord("bidmc", record.rate_hz, record.leads_uv[0], breaths_s)
    chest, ecg = loadmat(data / "fantasia/f1o08m.mat")["val"].astype(np.float64)
    yield _model_labelled("fantasia", 250, ecg / 2, chest, 250)
    yield _from_wfdb(data, "drivedb/drive17a")
    yield _from_wfdb(data, "mimicdb/03700181")
    yield from (physio(data, number) for number in (1, 2))
