"""What the page shows of this moment. It asks; nothing is queued for it."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from gateway.alerts.alert import Alert, Level
from gateway.pipeline.events import Event, Vitals
from models.rr.series import LabelledBeat
from sensors.readings import EcgChunk, Reading

TRACE_S = 15.0
MOST_CHUNKS = 2000
STALLED_S = 10.0
MOST_QUESTIONS = 20
ASKED_FOR_S = 12 * 3600


class LiveView:
    """The last seconds of ECG and beats."""

    def __init__(self) -> None:
        self._chunks: deque[EcgChunk] = deque(maxlen=MOST_CHUNKS)
        self._beats: deque[LabelledBeat] = deque(maxlen=80)
        self._now_s, self._moved = 0.0, time.monotonic()
        self._has_had_pulse = False
        self._questions: dict[str, dict[str, Any] | None] = {}  # by id; None once it has been answered

    def on_alert(self, alert: Alert) -> None:
        """An acknowledged alarm is asked about, once."""
        if alert.level is Level.ALARM and alert.acknowledged_s is not None and alert.rang_s is not None:
            question = {"id": alert.id, "kind": alert.kind, "asked_s": self._now_s}
            self._questions.setdefault(alert.id, question)
            self._questions = dict(list(self._questions.items())[-MOST_QUESTIONS:])

    def forget_question(self, alert_id: str) -> None:
        self._questions = dict([*self._questions.items(), (alert_id, None)][-MOST_QUESTIONS:])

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
            "questions": [
                q for q in self._questions.values() if q and self._now_s - q["asked_s"] < ASKED_FOR_S
            ],
            "sensor": latest.get("sensor"),
            "sensors": {topic[7:]: state for topic, state in latest.items() if topic.startswith("sensor/")},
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
            "muted": latest["watch"]["muted_until"],
            "starting": not self._has_had_pulse,
            "unseen": latest.get("vitals", {}).get("heart_rate_bpm") is None,
            "notice": "notice" in levels,
        }
        return next((state for state, holds in ranked.items() if holds), "watching")
