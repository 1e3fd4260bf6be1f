"""The last part of the pipeline: measured beats and seconds in; results and alerts out."""

from dataclasses import replace
from typing import cast

from gateway.alerts.alert import Alert
from gateway.alerts.judge import Judge
from gateway.alerts.machine import inputs
from gateway.alerts.machine.state import AlarmState
from gateway.alerts.machine.step import step
from gateway.alerts.machine.transitions import Change
from gateway.alerts.strap_release import StrapRelease
from gateway.pipeline.analysis import Analysis
from gateway.pipeline.events import Event, TakenOff
from gateway.pipeline.timeline import StrapInForce
from gateway.settings.sections import Settings
from models.age import DAYS_A_YEAR, norms_at
from models.chain.results import Gap
from models.chain.steps import BeatStep, End, SecondStep
from models.chain.timeline import Failure
from models.seizure.baseline import BaselineRecord
from sensors.readings import StrapState

FAILURE_SHOWN_S = 120.0
DAY_S = 86_400
PAUSE_TOLD_EVERY_S, PAUSE_PIECE_S = 10, 600  # in pieces, so that only the latest records change


class Monitor:
    """Holds the alarm machine's state, and gives it each second's signs and verdicts."""

    def __init__(
        self,
        settings: Settings,
        alert_id_prefix: str,
        baseline: BaselineRecord | None = None,
        age_years: float | None = None,
    ) -> None:
        self._age_years, self._day = age_years, 0
        self._problems: dict[str, str | None] = {}
        self._failure_shown_until_s = 0.0
        self._analysis = Analysis(
            settings.analysis, norms_at(age_years), baseline, self._problems, self.report_failure
        )
        self._release = StrapRelease()
        self._pause: Gap | None = None
        self._strap: StrapState | None = None
        self.alarms = AlarmState(alert_id_prefix)
        self.now_s = 0.0
        self.adjust(settings)

    @property
    def active_alerts(self) -> list[Alert]:
        return [each.alert for each in self.alarms.open.values()]

    @property
    def ringing_alerts(self) -> list[Alert]:
        return [each.alert for each in self.alarms.ringing]

    @property
    def is_watching(self) -> bool:
        return self.alarms.watch.is_on

    def follow(self, steps: list[object], now_s: float, goes_on: bool = False) -> list[Event]:
        """If the watch `goes_on` in a later session, an `End` closes no episode."""
        self.now_s = max(self.now_s, now_s)
        events: list[Event] = []
        for each in steps:
            if isinstance(each, BeatStep):
                self._analysis.on_beat(each)
                events += each.results
            elif isinstance(each, SecondStep):
                events += self._follow_second(each)
            elif isinstance(each, StrapInForce):
                self._strap = each.state
            elif isinstance(each, Failure):
                self.report_failure(each.stage)
            elif isinstance(each, End):
                events += self._analysis.finish(each)
                events += [*([] if goes_on else self.take(inputs.End())), *self._pause_until(self.now_s)]
            else:
                events.append(cast("Event", each))
        return events

    def take(self, given: inputs.Input) -> list[Event]:
        """One step of the machine: its transitions, each after the alert that it changed."""
        before = self.alarms.watch.mode
        self.alarms, transitions = step(self.alarms, given, self._policy)
        events: list[Event] = []
        for each in transitions:
            if each.episode and each.change not in (Change.REPEATED, Change.ESCALATED):
                events.append(each.episode.alert)
            events.append(each)
        if self.alarms.watch.mode is not before:
            events += self._pause_until(self.now_s)
            self._begin_pause()
        return events

    def restore(self, saved: AlarmState, after_s: float | None) -> list[Event]:
        """Call before the first reading."""
        session, self.alarms = self.alarms.session, saved
        events = self.take(inputs.Restart(session, after_s))
        self._analysis.recall(self.alarms)
        self._begin_pause()
        return events

    def acknowledge(self, alert_id: str | None) -> list[Event]:
        return self.take(inputs.Acknowledge(alert_id))

    def adjust(self, settings: Settings) -> None:
        """Takes over their limits, with no break in any episode."""
        age_years = None if self._age_years is None else self._age_years + self._day / DAYS_A_YEAR
        self._settings, self._policy = settings, settings.policy(norms_at(age_years))
        self._judge = Judge(self._policy.alerts, self.report_failure)
        self._analysis.limits = self._policy.alerts

    def reset_baseline(self, to: BaselineRecord | None = None) -> BaselineRecord:
        return self._analysis.reset_baseline(to)

    def report_problem(self, kind: str, cause: str | None) -> None:
        """Of the gateway itself, by the kind of its alert. None says that it is over."""
        self._problems[kind] = cause

    def report_lost_routes(self, routes: tuple[str, ...]) -> None:
        self._analysis.lost_routes = routes

    def report_failure(self, stage: str) -> None:
        self._problems["internal_error"], self._failure_shown_until_s = stage, self.now_s + FAILURE_SHOWN_S

    def _follow_second(self, second: SecondStep) -> list[Event]:
        time_s = second.second.time_s
        if time_s > self._failure_shown_until_s:
            self._problems["internal_error"] = None
        if self._age_years is not None and time_s // DAY_S > self._day:  # an infant soon outgrows its limits
            self._day = int(time_s // DAY_S)
            self.adjust(self._settings)
        events, observed = self._analysis.on_second(second, self._strap, self.alarms)
        events += self.take(observed)
        now = self._analysis.rule_inputs(second, self._strap, self.alarms)
        events += self.take(inputs.Verdicts(time_s, self._judge(now), now.cause))
        if time_s % PAUSE_TOLD_EVERY_S == 0:
            events += self._pause_until(time_s)
        if self._strap and self._release.is_due(now, self.active_alerts):
            events.append(TakenOff(time_s))
        return events

    def _begin_pause(self) -> None:
        watch = self.alarms.watch
        self._pause = None if watch.is_on else Gap("watch", self.now_s, self.now_s, watch.mode.value)

    def _pause_until(self, time_s: float) -> list[Event]:
        if self._pause is None or time_s <= self._pause.start_s:
            return []
        piece = replace(self._pause, end_s=time_s)
        if time_s % PAUSE_PIECE_S == 0:
            self._pause = replace(piece, start_s=time_s)
        return [piece]
