"""The stage that follows an oximeter, and sets the effort to breathe beside each of its falls."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from models.breathing.effort import FLAT
from models.breathing.monitor import EVERY_S
from models.chain.breathing import BreathingStep
from models.chain.timeline import Second
from models.oxygen.falls import Desaturation, FallFinder
from models.oxygen.trace import DELAY_S, LATELY_S, OxygenTrace, Saturation

SPO2 = "spo2_percent"
LAG_S = (25, 5)  # the pause begins and ends so long before the fall does, and before its lowest point
REMEMBERED_S, KNOWN_SHARE = 600, 0.6


class OxygenStep(NamedTuple):
    saturation: Saturation
    found: Sequence[Desaturation] = ()


NO_OXYGEN = OxygenStep(Saturation())


class OxygenStage:
    def __init__(self) -> None:
        self._trace, self._falls = OxygenTrace(), FallFinder()
        self._efforts: deque[tuple[float, float]] = deque(maxlen=REMEMBERED_S // EVERY_S)
        self._heard_s = -float(LATELY_S)

    def __call__(self, seconds: Sequence[Second], breathing: Sequence[BreathingStep]) -> list[OxygenStep]:
        return [*map(self._step, seconds, breathing)]

    def _step(self, second: Second, breathing: BreathingStep) -> OxygenStep:
        time_s, values = second.time_s, second.values or {}
        if SPO2 in values:
            self._heard_s = time_s
        if second.is_last or time_s - self._heard_s > LATELY_S:
            return NO_OXYGEN
        if (
            time_s % EVERY_S == 0
            and breathing.stillness
            and (effort := breathing.stillness.latest) is not None
        ):
            self._efforts.append((time_s - EVERY_S / 2, effort))
        now = self._trace.push(values.get(SPO2), SPO2 in values)
        fall = self._falls.push(time_s - DELAY_S, now)
        return OxygenStep(now, [self._with_effort(fall)] if fall else ())

    def _with_effort(self, fall: Desaturation) -> Desaturation:
        start_s, end_s = fall.start_s - LAG_S[0], fall.lowest_s - LAG_S[1]
        efforts = [effort for time_s, effort in self._efforts if start_s <= time_s <= end_s]
        if len(efforts) * EVERY_S < KNOWN_SHARE * (end_s - start_s):
            return fall
        return replace(fall, effort="stopped" if min(efforts) < FLAT else "went_on")
