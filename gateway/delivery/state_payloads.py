"""The JSON of the `watch`, `sensor` and `vitals` topics."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from gateway.alerts.alert import Alert, Level
from gateway.delivery.payloads import alert_fields, time_text
from gateway.pipeline.events import Vitals
from gateway.session import Origin, utc_text
from gateway.store.rows import hrv_row, rounded
from sensors.readings import StrapState

SHOWN_UNACKNOWLEDGED = 20


@dataclass(frozen=True, slots=True)
class WatchStatus:
    """Whether the gateway is to watch, and to make a sound, at this moment."""

    state: Literal["watching", "paused", "off_schedule"]
    paused_until: datetime | None
    muted_until: datetime | None
    watching_until: datetime | None  # outside the schedule

    def fields(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "paused_until": time_text(self.paused_until),
            "muted_until": time_text(self.muted_until),
            "watching_until": time_text(self.watching_until),
        }


def watch_fields(
    status: WatchStatus,
    ringing: Sequence[Alert],
    raised_time: Callable[[Alert], datetime | None],
    origin: Origin,
) -> dict[str, Any]:
    shown = sorted(ringing, key=lambda alert: alert.level is Level.ALARM)[-SHOWN_UNACKNOWLEDGED:]
    listed = [alert_fields(each, origin) | {"raised_time": time_text(raised_time(each))} for each in shown]
    return status.fields() | {"unacknowledged": listed}


def sensor_fields(state: StrapState) -> dict[str, Any]:
    return asdict(state) | {"time_s": round(state.time_s, 3), "time": utc_text(datetime.now(UTC))}


def vitals_fields(vitals: Vitals, dropped_readings: int) -> dict[str, Any]:
    return {
        "time": utc_text(datetime.now(UTC)),
        "time_s": vitals.time_s,
        "heart_rate_bpm": rounded(vitals.heart_rate_bpm, 1),
        "breathing_rate_bpm": rounded(vitals.breathing_rate_bpm, 1),
        "hrv": vitals.hrv and hrv_row(vitals.hrv),
        "signal_quality": rounded(vitals.signal_quality, 2),
        "dropped_readings": dropped_readings,
    }
