"""How each make of strap samples, and packs its samples."""

import numpy as np
from numpy.typing import NDArray

from sensors.simulator import packets
from sensors.wire import gatt, gsp

Floats = NDArray[np.float64]


class SimulatedH10:
    name, characteristic = "H10", gatt.PMD_DATA
    ecg_hz, ecg_samples = 130.06, packets.ECG_FRAME_SAMPLES  # no H10 runs at exactly 130
    acceleration_hz, acceleration_samples = 25.4, packets.ACCELERATION_FRAME_SAMPLES

    def ecg_packets(self, times_s: Floats, ecg_uv: Floats) -> list[tuple[int, bytes]]:
        """Each with the index of its last sample. Times are on the strap's own clock."""
        return [(-1, packets.ecg_packet(_stamp_ns(times_s), ecg_uv.round().astype(int).tolist()))]

    def acceleration_packets(self, times_s: Floats, axes_mg: Floats) -> list[bytes]:
        return [packets.acceleration_packet(_stamp_ns(times_s), axes_mg.round().astype(int).tolist())]


class SimulatedMovesense:
    name, characteristic = "Movesense", gsp.NOTIFICATIONS
    acceleration_hz, acceleration_samples = 26.0, 16
    _ROWS = 2  # of an accelerometer packet

    def __init__(self, rate_hz: int = gsp.USUAL_ECG_RATE_HZ) -> None:
        self._rate_hz = rate_hz
        self.ecg_hz, self.ecg_samples = rate_hz * 1.00003, round(rate_hz / 32) * gsp.ECG_FRAME_SAMPLES

    def ecg_packets(self, times_s: Floats, ecg_uv: Floats) -> list[tuple[int, bytes]]:
        size = gsp.ECG_FRAME_SAMPLES
        return [
            (
                at + size - 1,
                packets.gsp_ecg_packet(self._rate_hz, int(1000 * times_s[at]), ecg_uv[at:][:size]),
            )
            for at in range(0, len(times_s), size)
        ]

    def acceleration_packets(self, times_s: Floats, axes_mg: Floats) -> list[bytes]:
        return [
            packets.gsp_acceleration_packet(int(1000 * times_s[at]), axes_mg[at:][: self._ROWS])
            for at in range(0, len(times_s), self._ROWS)
        ]


Make = SimulatedH10 | SimulatedMovesense


def _stamp_ns(times_s: Floats) -> int:
    return packets.UNSET_CLOCK_NS + round(float(times_s[-1]) * 1e9)
