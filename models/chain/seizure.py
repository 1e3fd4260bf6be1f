"""The signs of a seizure, and the variability from which its precursor is scored."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from models.age import Norms
from models.chain.breathing import BreathingStep
from models.chain.heart import HeartSigns, HeartStep
from models.chain.stage import OnFailure, Stage
from models.chain.timeline import Second
from models.rhythm.removal import Wear
from models.rr.hrv import WINDOW_S
from models.rr.series import IntervalHistory, Result, reliable_intervals
from models.seizure import onset, precursor
from models.seizure.methods import ONSET_MONITORS
from models.seizure.shaking import ShakingMonitor
from models.signals.arrays import Floats

LONG_RUN_S, RUN_IS_OVER_S = 8, 20


class SeizureStep(NamedTuple):
    onset: onset.OnsetScore | None
    convulsion: tuple[str, ...]  # what shows one now: "muscle", "shaking"
    reference_bpm: float | None  # that a rise is measured from


NO_SEIZURE = SeizureStep(None, (), None)


class SeizureStage:
    def __init__(self, method: str, norms: Norms, on_failure: OnFailure) -> None:
        self._monitor = Stage("seizure onset", partial(ONSET_MONITORS[method], norms), on_failure)
        self._shaking = Stage("finding shaking", ShakingMonitor, on_failure)
        self._onset: onset.OnsetScore | None = None
        self._calm_s = RUN_IS_OVER_S  # since a long ventricular run

    def __call__(
        self, seconds: Sequence[Second], heart: Sequence[HeartStep], breathing: Sequence[BreathingStep]
    ) -> list[SeizureStep]:
        return [*map(self._step, seconds, heart, breathing)]

    def recall(self, reference_bpm: float, is_raised: bool) -> None:
        self._monitor.model.recall(reference_bpm, is_raised)

    def _step(self, second: Second, heart: HeartStep, breathing: BreathingStep) -> SeizureStep:
        signs, is_shaking = heart.signs, False
        with self._monitor as monitor:
            for each in heart.beats:
                if not (each.is_false or each.is_suspect):
                    monitor.push(each.beat)
        with self._shaking as shaking:
            is_shaking = shaking.push(second.acceleration_mg, breathing.chest, signs.is_calm)
        convulsion = ("muscle",) * signs.is_convulsing + ("shaking",) * is_shaking
        if signs.rhythm.run or signs.is_certainly_off:  # a heart that does not pump convulses the body too
            convulsion = ()
        self._follow_onset(second.time_s, signs)
        return SeizureStep(self._onset, convulsion, self._monitor.model.reference_bpm)

    def _follow_onset(self, time_s: float, heart: HeartSigns) -> None:
        rhythm = heart.rhythm
        if rhythm.run and time_s - rhythm.run.since_s >= LONG_RUN_S:
            self._calm_s = 0
        if self._calm_s < RUN_IS_OVER_S:  # the heart races afterwards, and that is no seizure
            self._calm_s = 0 if heart.unseen_s or rhythm.is_suspect else self._calm_s + 1
            self._monitor.restart()
        if rhythm.is_suspect or heart.wear is Wear.REMOVED:
            self._onset = None
        elif time_s % onset.EVERY_S == 0:
            self._onset = self._monitor.run(lambda monitor: monitor.score(time_s), None)


class PrecursorStage:
    def __init__(self) -> None:
        self._history = IntervalHistory()

    def __call__(self, seconds: Sequence[Second], results: Sequence[Sequence[Result]]) -> list[Floats | None]:
        waiting: list[Result] = []
        windows = {}
        for place, (second, decided) in enumerate(zip(seconds, results, strict=True)):
            waiting += decided
            if second.time_s % precursor.EVERY_S == 0:
                self._remember(waiting)
                windows[place] = self._history.window(second.time_s - WINDOW_S, second.time_s)
        self._remember(waiting)
        rows = dict(zip(windows, precursor.precursor_rows([*windows.values()]), strict=True))
        return [*map(rows.get, range(len(seconds)))]

    def _remember(self, results: list[Result]) -> None:
        self._history.extend(reliable_intervals(results, irregular=False))
        results.clear()
