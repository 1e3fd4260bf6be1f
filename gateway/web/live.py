"""What the page shows of this moment. It asks; nothing is queued for it."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from gateway.pipeline.events import Event, Vitals
from models.rr.series import LabelledBeat
from sensors.readings import EcgChunk, Reading

TRACE_S = 15.0
MOST_CHUNKS = 2000
STALLED_S = 10.0


class LiveView:
    """The last seconds of ECG and beats."""

    def __init__(self) -> None:
        self._chunks: deque[EcgChunk] = deque(maxlen=MOST_CHUNKS)
        self._beats: deque[LabelledBeat] = deque(maxlen=80)
        self._now_s, self._moved = 0.0, time.monotonic()
        self._has_had_pulse = False

    def on_reading(self, reading: Reading, events: Sequence[Event]) -> None:
        self._now_s, self._moved = max(self._now_s, reading.time_s), time.monotonic()
        if isinstance(reading, EcgChunk):
            self._chunks.append(reading)
        while self._chunks and self._chunks[0].time_s < self._now_s - TRACE_S:
            self._chunks.popleft()
        for event in events:
            if isinstance(event, LabelledBeat):
                self._beats.append(event)
            elif isinstance(event, Vitals):
                self._has_had_pulse |= event.heart_rate_bpm is not None

    def now(self, latest: dict[str, Any], since_s: float = -math.inf) -> dict[str, Any]:
        """`latest` holds what was last published on each topic."""
        is_stalled, since_s = time.monotonic() - self._moved > STALLED_S, max(since_s, self._now_s - TRACE_S)
        fresh = [
            chunk.part(int(chunk.times_s.searchsorted(since_s, "right")), None) for chunk in self._chunks
        ]
        return {
            "state": self._state(latest, is_stalled),
            "is_stalled": is_stalled,
            "time_s": self._now_s,
            "watch": latest["watch"],
            "active": latest["alerts/active"],
            "sensor": latest.get("sensor"),
            "vitals": None if is_stalled else latest.get("vitals"),
            "ecg": {
                "times_s": [time_s for chunk in fresh for time_s in chunk.times_s.round(4).tolist()],
                "samples_uv": [sample for chunk in fresh for sample in chunk.samples_uv.tolist()],
            },
            "beats": [{"time_s": round(each.beat.time_s, 3), "label": each.label} for each in self._beats],
        }

    def _state(self, latest: dict[str, Any], is_stalled: bool) -> str:
        levels = {alert["level"] for alert in (*latest["alerts/active"], *latest["watch"]["unacknowledged"])}
        ranked = {
            "alarm": "alarm" in levels,
            "fault": "fault" in levels or is_stalled,
            "paused": latest["watch"]["state"] != "watching",
            "notice": "notice" in levels,
            "starting": not self._has_had_pulse,
        }
        return next((state for state, holds in ranked.items() if holds), "watching")
