"""The pass that follows movement and breathing."""

import logging
from collections.abc import Callable

from models.activity import Activity, ActivityMeter
from models.age import Norms
from models.breathing.methods import FUSED, why_unsuited
from models.breathing.monitor import EVERY_S, BreathingMonitor
from models.chain.stage import Stage
from models.chain.steps import SecondStep, Step
from models.rr.series import Result

RECENT_ACTIVITY_S = 30

log = logging.getLogger(__name__)


class BreathingPass:
    def __init__(self, method: str, norms: Norms, on_failure: Callable[[str], None]) -> None:
        self._wanted = self._method = method
        self._band_hz: tuple[float, float | None] = (0.0, None)
        self._breathing = Stage(
            "breathing", lambda: BreathingMonitor(self._method, norms, self._band_hz[1]), on_failure
        )
        self._meter = Stage("movement", ActivityMeter, on_failure)
        self._activity: Activity | None = None

    def __call__(self, steps: list[object]) -> list[object]:
        results: list[Result] = []
        for step in steps:
            if isinstance(step, Step):
                results += step.results
            if isinstance(step, SecondStep):
                second = step.second
                is_due = second.time_s % EVERY_S == 0
                if is_due or second.leads_uv or second.acceleration_mg or step.heart.rhythm.run:
                    self._hand_over(results)
                    self._on_second(step, is_due)
                monitor = self._breathing.model
                step.activity, step.breathing = self._activity, monitor.latest
                step.stillness = monitor.stillness
        self._hand_over(results)
        return steps

    def _hand_over(self, results: list[Result]) -> None:
        with self._breathing as monitor:
            monitor.on_results(results)
        results.clear()

    def _on_second(self, step: SecondStep, is_due: bool) -> None:
        second = step.second
        if second.leads_uv and (second.ecg_rate_hz, second.low_pass_hz) != self._band_hz:
            self._fit_band(second.ecg_rate_hz, second.low_pass_hz)
        self._follow_activity(step, is_due)
        with self._breathing as monitor:
            if step.heart.rhythm.run:
                monitor.forget_beats()
            if second.leads_uv:
                monitor.on_ecg(second.leads_uv, second.ecg_rate_hz)
            if second.acceleration_mg:
                monitor.on_acceleration(second.acceleration_mg)
            if is_due:
                step.of_breathing = monitor.advance(second.time_s, self._activity)

    def _follow_activity(self, step: SecondStep, is_due: bool) -> None:
        with self._meter as meter:
            if step.second.acceleration_mg:
                step.chest = meter.push(step.second.acceleration_mg)
            if is_due:
                self._activity = meter.between(step.second.time_s - RECENT_ACTIVITY_S, step.second.time_s)

    def _fit_band(self, rate_hz: float, low_pass_hz: float | None) -> None:
        """A live strap's ECG is known only once it flows. A method that it cannot feed gives way."""
        if problem := why_unsuited(self._wanted, rate_hz, low_pass_hz):
            log.warning("The breathing method %s; using `%s`", problem, FUSED)
        before = self._method, self._band_hz[1]
        self._method, self._band_hz = FUSED if problem else self._wanted, (rate_hz, low_pass_hz)
        if (self._method, low_pass_hz) != before:
            self._breathing.restart()
