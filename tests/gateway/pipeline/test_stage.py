import pytest

from gateway.alerts.alert import Alert
from gateway.pipeline.pipeline import Pipeline
from gateway.settings.sections import Settings
from models.codec.block import EcgBlock
from sensors.readings import EcgChunk
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.support.signals import of_type, raised

READINGS = list(SimulatedStrap(Script([(Activity.QUIET, 260), (Activity.ASYSTOLE, 15)])))


@pytest.mark.parametrize(
    ("method", "stage"),
    [
        ("beats.network_detector.NetworkDetector.push", "beat detection"),
        ("rr.corrector.RrCorrector.push", "RR correction"),
        ("breathing.monitor.BreathingMonitor.advance", "breathing"),
        ("activity.ActivityMeter.push", "movement"),
        ("apnea.detector.ApneaDetector._judge", "apnea"),
        ("seizure.onset.RiseMonitor.score", "seizure onset"),
        ("seizure.baseline.Baseline.learn", "the seizure precursor"),
    ],
)
def test_a_stage_that_throws_is_a_fault_and_starts_afresh_while_the_rest_goes_on(monkeypatch, method, stage):
    pipeline, events = Pipeline(Settings(), "test"), []
    for reading in READINGS:
        with monkeypatch.context() as patch:
            if 110 < reading.time_s < 125:
                patch.setattr(f"models.{method}", lambda *_: 1 / 0)
            events += pipeline.push(reading)
    events += pipeline.finish()
    fault, ended = (alert for alert in of_type(events, Alert) if alert.kind == "internal_error")
    assert (fault.evidence["cause"], ended.cleared_by) == (stage, "signal")
    assert [(alert.kind, alert.raised_s > 260) for alert in raised(events) if alert.level == "alarm"] == [
        ("no_heartbeat", True)
    ]
    stored, given = (
        sum(len(each.samples_uv) for each in part)
        for part in (of_type(events, EcgBlock), of_type(READINGS, EcgChunk))
    )
    assert stored == given
