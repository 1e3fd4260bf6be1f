"""The last part of the pipeline: measured beats and seconds in; results and alerts out."""

from collections.abc import Iterable
from dataclasses import replace
from typing import cast

from gateway.alerts.alert import Alert
from gateway.alerts.outcome import Finding
from gateway.alerts.strap_release import StrapRelease
from gateway.alerts.tracker import AlertTracker, EarlierAlert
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
    """Runs the rules on each step. A command is a method, and gives events too."""

    def __init__(
        self,
        settings: Settings,
        alert_id_prefix: str,
        baseline: BaselineRecord | None = None,
        age_years: float | None = None,
    ) -> None:
        self._settings, self._age_years, norms = settings, age_years, norms_at(age_years)
        ringing = settings.ringing
        self._alerts = AlertTracker(
            settings.alerts.following(norms), alert_id_prefix, ringing.fault_after_s, ringing.gather_notices_s
        )
        self._problems: dict[str, str | None] = {}
        self._failure_shown_until_s = 0.0
        self._analysis = Analysis(settings.analysis, norms, baseline, self._problems, self.report_failure)
        self._release = StrapRelease()
        self._pause: Gap | None = None
        self._strap: StrapState | None = None
        self._day = 0
        self.now_s = 0.0

    @property
    def active_alerts(self) -> list[Alert]:
        return self._alerts.active

    @property
    def ringing_alerts(self) -> list[Alert]:
        return self._alerts.ringing

    @property
    def is_watching(self) -> bool:
        return self._alerts.is_watching

    def follow(self, steps: list[object], now_s: float) -> list[Event]:
        self.now_s = max(self.now_s, now_s)
        events: list[Event] = []
        for step in steps:
            if isinstance(step, BeatStep):
                self._analysis.on_beat(step)
                events += step.results
            elif isinstance(step, SecondStep):
                events += self._follow_second(step)
            elif isinstance(step, StrapInForce):
                self._strap = step.state
            elif isinstance(step, Failure):
                self.report_failure(step.stage)
            elif isinstance(step, End):
                events += [*self._analysis.finish(step), *self._alerts.stop(), *self._pause_until(self.now_s)]
            else:
                events.append(cast("Event", step))
        return events

    def restore(self, earlier: Iterable[EarlierAlert]) -> list[Alert]:
        return [alert for each in earlier for alert in self._alerts.restore(each)]

    def acknowledge(self, alert_id: str | None) -> list[Alert]:
        return self._alerts.acknowledge(alert_id, self.now_s)

    def pause(self, cause: str) -> list[Event]:
        """Nothing new is raised until `resume`."""
        self._pause = Gap("watch", self.now_s, self.now_s, cause)
        return [*self._alerts.set_watching(False)]

    def resume(self) -> list[Event]:
        events, self._pause = self._pause_until(self.now_s), None
        return [*events, *self._alerts.set_watching(True)]

    def adjust(self, settings: Settings) -> None:
        """Takes over their limits, with no break in any episode."""
        age_years = None if self._age_years is None else self._age_years + self._day / DAYS_A_YEAR
        self._settings = settings
        self._alerts.adjust(settings.alerts.following(norms_at(age_years)))

    def lose_source(self, cause: str) -> list[Alert]:
        """No more seconds will come, so this fault cannot wait for its rule."""
        message = f"Not watching: {cause}, and the gateway is stopping. Check the wearer, and start it again."
        return self._alerts.ring_now(
            "sensor_lost", Finding(message, {"cause": cause}, is_urgent=True), self.now_s
        )

    def reset_baseline(self) -> BaselineRecord:
        return self._analysis.reset_baseline()

    def report_problem(self, kind: str, cause: str | None) -> None:
        """Of the gateway itself, by the kind of its alert. None says that it is over."""
        self._problems[kind] = cause

    def report_failure(self, stage: str) -> None:
        self._problems["internal_error"], self._failure_shown_until_s = stage, self.now_s + FAILURE_SHOWN_S

    def _follow_second(self, step: SecondStep) -> list[Event]:
        time_s = step.second.time_s
        if time_s > self._failure_shown_until_s:
            self._problems["internal_error"] = None
        if self._age_years is not None and time_s // DAY_S > self._day:  # an infant soon outgrows its limits
            self._day = int(time_s // DAY_S)
            self.adjust(self._settings)
        alerts = self._alerts
        events, inputs = self._analysis.on_second(
            step, self._strap, alerts.active if alerts.is_watching else None
        )
        events += alerts.advance(inputs)
        if time_s % PAUSE_TOLD_EVERY_S == 0:
            events += self._pause_until(time_s)
        if self._strap and self._release.is_due(inputs, alerts.active):
            events.append(TakenOff(time_s))
        return events

    def _pause_until(self, time_s: float) -> list[Event]:
        if self._pause is None or time_s <= self._pause.start_s:
            return []
        piece = replace(self._pause, end_s=time_s)
        if time_s % PAUSE_PIECE_S == 0:
            self._pause = replace(piece, start_s=time_s)
        return [piece]
