"""The JSON of the `sensor` and `vitals` topics. The server needs neither, nor the models behind them."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from gateway.pipeline.events import Vitals
from gateway.session import utc_text
from gateway.store.rows import hrv_row, rounded
from sensors.readings import StrapState


def sensor_fields(state: StrapState) -> dict[str, Any]:
    return asdict(state) | {"time_s": round(state.time_s, 3), "time": utc_text(datetime.now(UTC))}


def vitals_fields(vitals: Vitals) -> dict[str, Any]:
    return {
        "time": utc_text(datetime.now(UTC)),
        "time_s": vitals.time_s,
        "heart_rate_bpm": rounded(vitals.heart_rate_bpm, 1),
        "breathing_rate_bpm": rounded(vitals.breathing_rate_bpm, 1),
        "hrv": vitals.hrv and hrv_row(vitals.hrv),
        "signal_quality": rounded(vitals.signal_quality, 2),
    }
