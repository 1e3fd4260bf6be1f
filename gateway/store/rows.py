"""Events as table rows, and alerts back from them."""

import json
from dataclasses import fields

import numpy as np

from gateway.alerts.alert import Alert, ClearedBy, Level, State
from gateway.store.schema import Row
from models.breathing.monitor import Breathing
from models.breathing.wave import Breath, WavePiece
from models.chain.results import Gap, Minute
from models.hrv import Hrv
from models.rr.series import Interval, LabelledBeat

WAVE_STEPS = 16  # of a stored byte, to the usual size of the breathing wave
_ALERT_COLUMNS = [field.name for field in fields(Alert) if field.name != "clock_ahead_s"]


def rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def hrv_row(hrv: Hrv | None) -> Row:
    return {field.name: rounded(getattr(hrv, field.name, None), 3) for field in fields(Hrv)}


def as_row(event: object) -> tuple[str, Row] | None:
    """Its table and row, or None if it has no plain row. sqlite3 is slow with subclasses, such as bool."""
    match event:
        case Interval():
            return "nn", {
                "time_s": round(event.time_s, 6),
                "rr_ms": round(event.rr_ms, 3),
                "origin": "corrected" if event.corrected else "measured",
                "reliable": int(event.reliable),
                "irregular": int(event.irregular),
            }
        case LabelledBeat():
            beat = event.beat
            return "beats", {
                "time_s": round(beat.time_s, 6),
                "label": str(event.label),
                "p_time_s": beat.p_time_s and round(beat.p_time_s, 4),
                "rr_ms": beat.rr_ms and round(beat.rr_ms, 3),
                "quality": beat.quality and round(beat.quality, 2),
            }
        case Breathing(time_s, rate_bpm, confidence, basis, effort):
            measures = {"rate_bpm": rounded(rate_bpm, 2), "confidence": rounded(confidence, 2)}
            return "breathing", {"time_s": time_s, "basis": basis, "effort": rounded(effort, 2), **measures}
        case Breath(inspiration_s, expiration_s, depth):
            return "breaths", {
                "inspiration_s": inspiration_s,
                "expiration_s": expiration_s,
                "depth": round(depth, 2),
            }
        case WavePiece(start_s, values):
            steps = np.round(np.array(values) * WAVE_STEPS).clip(-127, 127)
            return "breathing_wave", {"start_s": start_s, "data": steps.astype(np.int8).tobytes()}
        case Minute():
            return "minutes", hrv_row(event.hrv) | {
                "start_s": event.start_s,
                "coverage": round(event.coverage, 3),
                "heart_rate_bpm": rounded(event.heart_rate_bpm, 2),
                "irregular_rhythm": event.irregular_rhythm,
                "apnea": event.apnea,
                "apnea_probability": rounded(event.apnea_probability, 4),
                "position": event.activity and event.activity.position,
                "movement_mg": event.activity and round(event.activity.movement_mg, 1),
                "moving_share": event.activity and round(event.activity.moving_share, 2),
            }
        case Gap(missing, start_s, end_s, cause):
            return "gaps", {
                "start_s": round(start_s, 6),
                "end_s": round(end_s, 6),
                "missing": missing,
                "cause": cause,
            }
        case Alert():
            return "alerts", stored_fields(event) | {"evidence": json.dumps(event.evidence)}
    return None


def stored_fields(alert: Alert) -> Row:
    return {name: getattr(alert, name) for name in _ALERT_COLUMNS}


def alert_from_row(row: Row) -> Alert:
    values: Row = {name: row[name] for name in _ALERT_COLUMNS} | {
        "level": Level(row["level"]),
        "state": State(row["state"]),
        "evidence": json.loads(row["evidence"]),
        "cleared_by": row["cleared_by"] and ClearedBy(row["cleared_by"]),
    }
    return Alert(**values)
