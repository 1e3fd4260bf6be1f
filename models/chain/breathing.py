"""The stage that follows movement and breathing."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from models.age import Norms
from models.breathing.methods import FUSED, why_unsuited
from models.breathing.monitor import EVERY_S, Breathing, BreathingMonitor, Stillness
from models.breathing.wave import Breath, WavePiece
from models.chain.heart import HeartStep
from models.chain.stage import OnFailure, Stage
from models.chain.timeline import Second
from models.rr.series import Result
from models.sleep.activity import Activity, ActivityMeter, ChestSecond

RECENT_ACTIVITY_S = 30

log = logging.getLogger(__name__)


@dataclass(slots=True)
class BreathingStep:
    latest: Breathing | None = None
    stillness: Stillness | None = None
    activity: Activity | None = None  # of the last half minute
    chest: ChestSecond | None = None
    found: Sequence[Breathing | WavePiece | Breath] = ()  # what is new


NO_BREATHING = BreathingStep()


class BreathingStage:
    def __init__(self, method: str, norms: Norms, on_failure: OnFailure) -> None:
        self._wanted = self._method = method
        self._band_hz: tuple[float, float | None] = (0.0, None)
        self._breathing = Stage(
            "breathing", lambda: BreathingMonitor(self._method, norms, self._band_hz[1]), on_failure
        )
        self._meter = Stage("movement", ActivityMeter, on_failure)
        self._activity: Activity | None = None

    def __call__(
        self, seconds: Sequence[Second], heart: Sequence[HeartStep], results: Sequence[Sequence[Result]]
    ) -> list[BreathingStep]:
        waiting: list[Result] = []
        steps = []
        for second, step, decided in zip(seconds, heart, results, strict=True):
            waiting += decided
            is_due, is_in_run = (
                second.time_s % EVERY_S == 0 and not second.is_last,
                bool(step.signs.rhythm.run),
            )
            if is_due or second.leads_uv or second.acceleration_mg or is_in_run:
                self._hand_over(waiting)
                steps.append(self._on_second(second, is_due, is_in_run))
            else:
                steps.append(self._step(None, ()))
        self._hand_over(waiting)
        return steps

    def _hand_over(self, results: list[Result]) -> None:
        with self._breathing as monitor:
            monitor.on_results(results)
        results.clear()

    def _step(
        self, chest: ChestSecond | None, found: Sequence[Breathing | WavePiece | Breath]
    ) -> BreathingStep:
        monitor = self._breathing.model
        return BreathingStep(monitor.latest, monitor.stillness, self._activity, chest, found)

    def _on_second(self, second: Second, is_due: bool, is_in_run: bool) -> BreathingStep:
        if second.leads_uv and (second.ecg_rate_hz, second.low_pass_hz) != self._band_hz:
            self._fit_band(second.ecg_rate_hz, second.low_pass_hz)
        chest = None
        with self._meter as meter:
            chest = meter.push(second.acceleration_mg) if second.acceleration_mg else None
            if is_due:
                self._activity = meter.between(second.time_s - RECENT_ACTIVITY_S, second.time_s)
        with self._breathing as monitor:
            if is_in_run:
                monitor.forget_beats()
            if second.leads_uv:
                monitor.on_ecg(second.leads_uv, second.ecg_rate_hz)
            if second.acceleration_mg:
                monitor.on_acceleration(second.acceleration_mg)
            if is_due:
                return self._step(chest, monitor.advance(second.time_s, self._activity))
        return self._step(chest, ())

    def _fit_band(self, rate_hz: float, low_pass_hz: float | None) -> None:
        """A live strap's ECG is known only once it flows. A method that it cannot feed gives way."""
        if problem := why_unsuited(self._wanted, rate_hz, low_pass_hz):
            log.warning("The breathing method %s; using `%s`", problem, FUSED)
        before = self._method, self._band_hz[1]
        self._method, self._band_hz = FUSED if problem else self._wanted, (rate_hz, low_pass_hz)
        if (self._method, low_pass_hz) != before:
            self._breathing.restart()
