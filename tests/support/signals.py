"""Made-up signals, and the pipeline run on them."""

import asyncio
import csv
import json
from datetime import UTC, datetime

import numpy as np

from gateway.alerts.alert import Alert, State
from gateway.pipeline.pipeline import Pipeline
from gateway.session import Origin, Session
from gateway.settings.sections import Settings
from gateway.store.database import open_for_writing
from gateway.store.recorder import Recorder
from sensors.files.oximetry import measurement
from sensors.readings import EcgChunk, StrapBeat, interleaved
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from sensors.simulator.wearer import Wearer
from sensors.strap.events import Notification

EVENING = datetime(2026, 3, 1, 22, tzinfo=UTC)


def simulated_ecg(*parts, rate_hz=130, seed=1):
    """Times, samples and the true beats for scenes of (activity, seconds); by default a quiet minute."""
    script = Script(parts or [(Activity.QUIET, 60)])
    wearer, pieces, beats = Wearer(script, seed), [], []
    for second in range(int(script.duration_s)):
        pieces.append(wearer.ecg_uv(second + np.arange(rate_hz) / rate_hz))
        beats += wearer.beats(second, second + 1)
    ecg_uv = np.concatenate(pieces).round()
    return np.arange(len(ecg_uv)) / rate_hz, ecg_uv, beats


async def wear(bluez, strap, *scenes, make=None):
    """Sends a simulated wearer through the fake BlueZ, in real time."""
    loop = asyncio.get_running_loop()
    began = loop.time()
    for event in SimulatedStrap(Script(scenes), make=make).events():
        if isinstance(event, Notification):
            await asyncio.sleep(began + event.time_s - loop.time())
            bluez.notify(strap, event.characteristic, event.packet)


def chunk(times_s, ecg_uv, rate_hz=130):
    return EcgChunk(times_s, ecg_uv.round().astype(np.int64), rate_hz)


def sinus_rr(count, mean_ms=900, swing=0.03, seed=1):
    rng = np.random.default_rng(seed)
    return mean_ms * (1 + swing * np.sin(np.arange(count) * 1.4) + rng.normal(0, 0.008, count))


def strap_beats(rr_ms, start_s=0.0):
    times_s = start_s + np.cumsum(rr_ms) / 1000
    return [StrapBeat(start_s, None), *map(StrapBeat, times_s.tolist(), map(float, rr_ms))]


def run_pipeline(readings, analysis=None, ringing=None, age_years=None, **alert_settings):
    pipeline = Pipeline(
        Settings.model_validate(
            {"alerts": alert_settings, "analysis": analysis or {}, "ringing": ringing or {}}
        ),
        "test",
        age_years=age_years,
    )
    events = [event for reading in readings for event in pipeline.push(reading)] + pipeline.finish()
    assert not pipeline._problems.get("internal_error")
    assert "internal_error" not in [alert.kind for alert in of_type(events, Alert)]
    return events


def record(path, readings, started=EVENING, max_error_uv=0, gateway_id="test", **settings):
    """Stores a live session, and returns its events."""
    session = Session(gateway_id, Origin.LIVE, "strap", started)
    pipeline, recorder = (
        Pipeline(Settings.model_validate(settings), session.uid),
        Recorder(session, max_error_uv),
    )
    events = [event for reading in readings for event in pipeline.push(reading)] + pipeline.finish()
    with open_for_writing(path) as db:
        for start in range(0, len(events), 10_000):
            recorder.add(events[start : start + 10_000])
            recorder.commit(db, pipeline.now_s)
    return events


def of_type(events, kind):
    return [event for event in events if isinstance(event, kind)]


def raised(events):
    """Beginning to ring is no second raising."""
    changes = (alert for alert in of_type(events, Alert) if alert.state is State.RAISED)
    return list({(alert.id, alert.raised_s, alert.message): alert for alert in changes}.values())


def episodes(events):
    """Each as it ended."""
    return list({alert.id: alert for alert in of_type(events, Alert)}.values())


def rings(events):
    return sorted((alert.rang_s, alert.kind) for alert in episodes(events) if alert.rang_s is not None)


def write_ecg(path, times_s, ecg_uv):
    np.savetxt(path, np.c_[times_s, ecg_uv], ("%.6f", "%d"), ",", header="time_s,ecg_uv", comments="")
    return path


def write_intervals(path, rr_ms):
    np.savetxt(path, rr_ms, "%.3f")
    return path


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


def read_alerts(folder):
    return [json.loads(line) for line in (folder / "alerts.jsonl").read_text().splitlines()]


def with_oxygen(readings, spo2_percent, step_s=1):
    """0 is no reading."""
    return [*interleaved(readings, (measurement(step_s * at, each) for at, each in enumerate(spo2_percent)))]


def dips(seconds, depth=8, every_s=60, usual=96):
    """SpO2 each second, as in apnea."""
    return usual - np.interp(np.arange(seconds) % every_s, (10, 40, 50), (0, depth, 0)).round()
