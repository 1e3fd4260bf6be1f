"""What is known about one heartbeat."""

from dataclasses import dataclass

GOOD_QUALITY = 0.5  # below this, a beat is reported but feeds no HRV, breathing or apnea
CLEAN = 0.5


@dataclass(slots=True)
class QrsShape:
    ventricular: float  # the chance, by its look, that it began in a ventricle
    amplitude_uv: float
    upslope_uv_per_s: float
    downslope_uv_per_s: float
    area_uv_s: float
    baseline_uv: float  # of the raw ECG, just before it
    outline_uv: tuple[float, ...]  # at about 130 Hz
    cleanness: float = 1.0  # of the ECG around it, from 0 to 1

    @property
    def is_ventricular(self) -> bool:
        return self.ventricular > 0.5


@dataclass(slots=True)
class Beat:
    time_s: float
    rr_ms: float | None  # None for the first beat, and for the first after a gap
    quality: float | None = None  # how surely it is a beat, from 0 to 1; None without an ECG to judge by
    shape: QrsShape | None = None
    p_time_s: float | None = None

    @property
    def is_ventricular(self) -> bool:
        return self.shape is not None and self.shape.is_ventricular

    @property
    def is_reliable(self) -> bool:
        return self.quality is None or self.quality >= GOOD_QUALITY

    @property
    def is_clean(self) -> bool:
        """Its shape can be measured, and no beat beside it is hidden."""
        return self.shape is not None and self.shape.cleanness >= CLEAN and self.is_reliable
