"""The alarm machine alone, on clocks that the test owns."""

import json
from typing import NamedTuple

from pydantic import TypeAdapter

from gateway.alerts.machine import inputs
from gateway.alerts.machine.state import AlarmState
from gateway.alerts.machine.step import step
from gateway.alerts.outcome import Finding
from gateway.alerts.unseen import Cause
from gateway.delivery.announcement import Announcement
from gateway.delivery.payloads import Sender, alert_payload
from gateway.session import Origin
from gateway.settings.sections import Settings
from models.age import ADULT
from tests.support.signals import EVENING

FOUND = Finding("Go.")
_JSON = TypeAdapter(AlarmState)


def as_saved(state):
    return _JSON.validate_json(_JSON.dump_json(state))


class Told(NamedTuple):
    """A message on the `alert` topic."""

    at_s: float  # since the night began, through any restart
    fields: dict

    def __getattr__(self, name):
        return self.fields[name]


def told_of(transition, state, at_s, settings):
    sender = Sender("test", Origin.LIVE, "Anna", care=settings.care)
    announcement = Announcement.of(transition.episode, transition)
    return Told(at_s, json.loads(alert_payload(announcement, sender, bool(state.watch.mute))))


def sounds(told, kind=None):
    return [each for each in told if each.ring and kind in (None, each.kind)]


class Machine:
    def __init__(self, **settings):
        self.settings = Settings.model_validate(settings)
        self.policy, self.state = self.settings.policy(ADULT), AlarmState("s0")
        self.night_s = self.session_s = self._seen_s = 0
        self.is_scheduled, self.told = True, []

    def take(self, given):
        self.state, transitions = step(self.state, given, self.policy)
        self.told += [
            told_of(each, self.state, self.night_s, self.settings) for each in transitions if each.episode
        ]
        return transitions

    def tick(self, elapsed_s=0):
        utc_s = EVENING.timestamp() + self.night_s
        return self.take(inputs.Clock(elapsed_s, utc_s, self.session_s, self.is_scheduled))

    def run(self, seconds, cause=None, **outcomes):
        """With a `cause`, the heartbeat is not seen."""
        for _ in range(seconds):
            self.night_s, self.session_s = self.night_s + 1, self.session_s + 1
            self.tick(1)
            unseen_s = self.session_s - self._seen_s if cause else 0
            self._seen_s = self.session_s - unseen_s
            self.take(inputs.Observed(self.session_s, unseen_s, None, cause is Cause.NOISE, {}, None, None))
            self.take(inputs.Verdicts(self.session_s, outcomes, cause))
        return self

    def restart(self, after_s, is_known=True):
        self.night_s, self.session_s, self._seen_s = self.night_s + after_s, 0, 0
        self.state = as_saved(self.state)
        return self.take(inputs.Restart(f"s{self.night_s}", after_s if is_known else None))

    def acknowledge(self, alert_id=None):
        self.take(inputs.Acknowledge(alert_id))
        return self
