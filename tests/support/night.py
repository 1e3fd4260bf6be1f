"""A night of readings through the whole pipeline, with commands and restarts, on the readings' own clock."""

from dataclasses import replace
from typing import NamedTuple

from gateway.alerts.machine import inputs
from gateway.alerts.machine.transitions import Transition
from gateway.pipeline.pipeline import Pipeline
from gateway.settings.sections import Settings
from sensors.readings import StrapState
from tests.support.machine import as_saved, told_of
from tests.support.signals import EVENING, of_type


class Killed(NamedTuple):
    for_s: int


class Night:
    """`actions` holds a command or `Killed` by its time. Each ring is answered after `answers_after_s`."""

    def __init__(self, readings, actions=None, answers_after_s=None, schedule_s=(0, 1e9), **settings):
        self.settings, self._schedule_s = Settings.model_validate(settings), schedule_s
        self.told, self.modes = [], [(0, "watching")]
        self.pipeline, self._began_s, self._now_s = Pipeline(self.settings, "s0"), 0, 0.0
        waiting, strap = sorted((actions or {}).items()), None
        for reading in readings:
            strap = reading if isinstance(reading, StrapState) else strap
            while waiting and waiting[0][0] <= reading.time_s:
                self._do(*waiting.pop(0), strap)
            if getattr(reading, "times_s", [reading.time_s])[0] >= self._began_s:
                self._push(reading)
                self._answer(answers_after_s)

    def of(self, kind):
        return [each for each in self.told if each.kind == kind]

    def first_rings(self, kind=None):
        """When an alert began to ring, or rang again as worse."""
        rung = {(each.id, each.raised_s): each for each in reversed(self.told) if each.ring}
        return sorted((each.at_s, each.kind) for each in rung.values() if kind in (None, each.kind))

    def _do(self, time_s, action, strap):
        if not isinstance(action, Killed):
            return self._keep(self.pipeline.take(action))
        saved, self._began_s = as_saved(self.pipeline.alarms), time_s + action.for_s
        self.pipeline = Pipeline(self.settings, f"s{time_s}")
        after_s, self._now_s = self._began_s - self._now_s, self._began_s
        self._keep(self.pipeline.restore(saved, after_s))
        return strap and self._push(replace(strap, time_s=self._began_s))

    def _push(self, reading):
        elapsed_s, self._now_s = reading.time_s - self._now_s, reading.time_s
        is_scheduled = self._schedule_s[0] <= self._now_s < self._schedule_s[1]
        clock = inputs.Clock(
            elapsed_s, EVENING.timestamp() + self._now_s, self._now_s - self._began_s, is_scheduled
        )
        self._keep(self.pipeline.take(clock))
        name = "times_s" if hasattr(reading, "times_s") else "time_s"
        self._keep(self.pipeline.push(replace(reading, **{name: getattr(reading, name) - self._began_s})))

    def _answer(self, after_s):
        state = self.pipeline.alarms
        for each in state.ringing if after_s is not None else ():
            if state.now_at - each.telling.rang_at >= after_s:
                self._keep(self.pipeline.acknowledge(each.alert.id))

    def _keep(self, events):
        state = self.pipeline.alarms
        transitions = (each for each in of_type(events, Transition) if each.episode)
        self.told += [told_of(each, state, self._now_s, self.settings) for each in transitions]
        if state.watch.mode != self.modes[-1][1]:
            self.modes.append((self._now_s, state.watch.mode))
