"""Readings in, events out."""

from gateway.pipeline.events import Event
from gateway.pipeline.monitor import Monitor
from gateway.pipeline.timeline import Timeline
from gateway.settings.sections import Settings
from models.beats.detectors import DETECTORS
from models.codec.block import EcgBlock
from models.seizure.baseline import BaselineRecord
from sensors.readings import Reading


class Pipeline(Monitor):
    """A monitor behind its own timeline. It has no clock, so a replay at any speed decides the same."""

    def __init__(
        self,
        settings: Settings,
        alert_id_prefix: str,
        baseline: BaselineRecord | None = None,
        age_years: float | None = None,
    ) -> None:
        super().__init__(settings, alert_id_prefix, baseline, age_years)
        self._timeline = Timeline(DETECTORS[settings.analysis.beats])

    def push(self, reading: Reading) -> list[Event]:
        return self.follow(self._timeline.push(reading), self._timeline.now_s)

    def finish(self) -> list[Event]:
        return [*self.follow(self._timeline.finish(), self._timeline.now_s), *super().finish()]

    def unfinished_block(self) -> EcgBlock | None:
        return self._timeline.unfinished_block()
