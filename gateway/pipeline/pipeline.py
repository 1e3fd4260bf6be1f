"""Readings in, events out."""

from gateway.alerts.machine.state import AlarmState
from gateway.pipeline.events import Event
from gateway.pipeline.measuring import early_measuring, late_measuring
from gateway.pipeline.monitor import Monitor
from gateway.pipeline.timeline import Timeline
from gateway.settings.sections import Settings
from models.beats.detectors import DETECTORS
from models.chain.steps import End, Recalled
from models.codec.block import EcgBlock
from models.seizure.baseline import BaselineRecord
from sensors.readings import Reading


class Pipeline(Monitor):
    """A monitor behind its timeline and models. It has no clock, so a replay decides as a night does."""

    def __init__(
        self,
        settings: Settings,
        alert_id_prefix: str,
        baseline: BaselineRecord | None = None,
        age_years: float | None = None,
    ) -> None:
        super().__init__(settings, alert_id_prefix, baseline, age_years)
        self._timeline = Timeline(DETECTORS[settings.analysis.beats])
        self._early, self._late = early_measuring(settings.analysis, age_years), late_measuring()

    def push(self, reading: Reading) -> list[Event]:
        return self._follow([*self._timeline.push(reading)])

    def finish(self, goes_on: bool = False) -> list[Event]:
        """If the watch `goes_on` in a later session, its episodes stay open."""
        return self._follow([*self._timeline.finish(), End(self._timeline.now_s)], goes_on)

    def restore(self, saved: AlarmState, after_s: float | None) -> list[Event]:
        events = super().restore(saved, after_s)
        if muscle_uv := self.alarms.usual.muscle_uv:
            self._early([Recalled(muscle_uv)])
        return events

    def unfinished_block(self) -> EcgBlock | None:
        return self._timeline.unfinished_block()

    def _follow(self, items: list[object], goes_on: bool = False) -> list[Event]:
        steps = self._late(self._early(items)) if items else items
        return self.follow(steps, self._timeline.now_s, goes_on)
