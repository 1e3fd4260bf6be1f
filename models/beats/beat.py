"""What is known about one heartbeat."""

from dataclasses import dataclass

GOOD_QUALITY = 0.5  # below this, a beat is reported but feeds no HRV, breathing or apnea


@dataclass(frozen=True, slots=True)
class QrsShape:
    likeness: float  # correlation with the wearer's usual QRS
    amplitude_uv: float
    upslope_uv_per_s: float
    downslope_uv_per_s: float
    area_uv_s: float


@dataclass(frozen=True, slots=True)
class Beat:
    time_s: float
    rr_ms: float | None  # None for the first beat, and for the first after a gap
    quality: float | None = None  # 0 to 1; None without an ECG to judge by
    shape: QrsShape | None = None

    @property
    def is_reliable(self) -> bool:
        return self.quality is None or self.quality >= GOOD_QUALITY
