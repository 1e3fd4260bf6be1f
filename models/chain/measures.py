"""Runs the models that follow beat detection.

Each works through all that has arrived before the next begins, which keeps its code in the processor's
cache. None looks ahead, so the results do not depend on how much arrives at once.
"""

from collections.abc import Callable
from functools import partial

from models.age import Norms
from models.chain.breathing import BreathingPass
from models.chain.heart import HeartAnalysis
from models.chain.stage import Stage
from models.chain.steps import BeatStep, End, Pass, SecondStep, Step
from models.hrv import WINDOW_S
from models.pulse import STALE_S
from models.rr.correctors import CORRECTORS
from models.rr.series import IntervalHistory, Label, LabelledBeat, Result, reliable_intervals
from models.seizure import precursor

ITEMS_AT_ONCE = 1000  # of a recording: more gains nothing


def beat_passes(
    correction: str, breathing_method: str, norms: Norms, on_failure: Callable[[str], None]
) -> list[Pass]:
    """In order, from a timeline's items to steps that hold labels, intervals and breathing."""
    return [
        HeartAnalysis(norms, on_failure),
        CorrectionPass(correction, norms, on_failure),
        BreathingPass(breathing_method, norms, on_failure),
    ]


def through(passes: list[Pass], items: list[object]) -> list[object]:
    for each in passes:
        items = each(items)
    return items


class CorrectionPass:
    def __init__(self, method: str, norms: Norms, on_failure: Callable[[str], None]) -> None:
        self._corrector = Stage("RR correction", partial(CORRECTORS[method], norms), on_failure)

    def __call__(self, steps: list[object]) -> list[object]:
        for step in steps:
            if isinstance(step, BeatStep):
                step.results = self._on_beat(step)
            elif (isinstance(step, SecondStep) and step.pulse.silence_s > STALE_S) or isinstance(step, End):
                step.results = self._flush()
        return steps

    def _on_beat(self, step: BeatStep) -> list[Result]:
        if step.is_false:
            return [*self._flush(), LabelledBeat(step.beat, Label.ARTIFACT)]
        with self._corrector as corrector:
            return corrector.push(step.beat)
        return [LabelledBeat(step.beat, Label.ARTIFACT)]

    def _flush(self) -> list[Result]:
        with self._corrector as corrector:
            return corrector.flush()
        return []


class PrecursorPass:
    """For whoever judges seizures; it follows correction."""

    def __init__(self, on_failure: Callable[[str], None]) -> None:
        self._rows = Stage("the seizure precursor", lambda: precursor.precursor_rows, on_failure)
        self._history = IntervalHistory()

    def __call__(self, steps: list[object]) -> list[object]:
        results: list[Result] = []
        due, windows = [], []
        for step in steps:
            if isinstance(step, Step):
                results += step.results
            if isinstance(step, SecondStep) and (time_s := step.second.time_s) % precursor.EVERY_S == 0:
                self._remember(results)
                due.append(step)
                windows.append(self._history.window(time_s - WINDOW_S, time_s))
        self._remember(results)
        with self._rows as rows_of:
            for step, row in zip(due, rows_of(windows), strict=True):
                step.precursor_row = row
        return steps

    def _remember(self, results: list[Result]) -> None:
        self._history.extend(reliable_intervals(results, irregular=False))
        results.clear()
