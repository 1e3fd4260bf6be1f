"""The pass that decides each minute, a little after its end."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from models.activity import Activity, ActivityMeter
from models.apnea.detector import THRESHOLD, ApneaDetector, SeenOfMinute, seen_of_minute
from models.apnea.rhythm import LOOK_AHEAD_S
from models.chain.results import Minute
from models.chain.stage import Stage
from models.chain.steps import End, SecondStep, Step
from models.hrv import WINDOW_S, Hrv, fourier_spectra, hrv_of_each
from models.rr.series import IntervalHistory, IntervalWindow, Result, reliable_intervals

DECIDED_AFTER_S = 60 + LOOK_AHEAD_S + 8  # from its start; the 8 s let correction catch up
MIN_RATE_COVERAGE = 0.5
REMEMBERED_RUNS = 64  # more than fit in the longest window that is asked about
MINUTES_AT_ONCE = 16


class _Seen(NamedTuple):
    """Of one minute, at the step that decides it."""

    step: SecondStep | End
    start_s: float
    sinus: IntervalWindow
    irregular: IntervalWindow
    for_apnea: SeenOfMinute
    for_hrv: IntervalWindow
    had_run_lately: bool
    is_safe: bool  # from a ventricular rhythm
    activity: Activity | None


class MinutesPass:
    def __init__(self, on_failure: Callable[[str], None]) -> None:
        self._minutes = Stage("deciding minutes", partial(_Minutes, on_failure), on_failure)

    def __call__(self, steps: list[object]) -> list[object]:
        with self._minutes as minutes:
            minutes.fill_in(steps)
        return steps


class _Minutes:
    def __init__(self, on_failure: Callable[[str], None]) -> None:
        self._apnea = Stage("apnea", ApneaDetector, on_failure)
        self._variability = Stage("HRV", lambda: hrv_of_each, on_failure)
        self._sinus, self._irregular, self._meter = IntervalHistory(), IntervalHistory(), ActivityMeter()
        self._runs_s: deque[tuple[float, float]] = deque(maxlen=REMEMBERED_RUNS)
        self._next_s = 0.0
        self._results: list[Result] = []  # that are not in a history yet
        self._seen: list[_Seen] = []

    def fill_in(self, steps: list[object]) -> None:
        for step in steps:
            if isinstance(step, Step):
                self._results += step.results
            if isinstance(step, SecondStep):
                self._on_second(step)
            elif isinstance(step, End):
                while self._next_s < step.time_s:
                    self._see_next(step)
        self._remember()
        if self._seen:
            self._decide()

    def _on_second(self, step: SecondStep) -> None:
        time_s = step.second.time_s
        if step.chest:
            self._meter.add(step.chest)
        if run := step.heart.rhythm.run:
            if self._runs_s and self._runs_s[-1][0] == run.since_s:
                self._runs_s.pop()
            self._runs_s.append((run.since_s, time_s))
        if time_s >= self._next_s + DECIDED_AFTER_S:
            self._next_s = (time_s - DECIDED_AFTER_S) // 60 * 60  # past a skipped gap
            self._see_next(step)

    def _remember(self) -> None:
        self._sinus.extend(reliable_intervals(self._results, irregular=False))
        self._irregular.extend(reliable_intervals(self._results, irregular=True))
        self._results.clear()

    def _see_next(self, step: SecondStep | End) -> None:
        self._remember()
        start_s, end_s = self._next_s, self._next_s + 60
        self._next_s = end_s
        # A run is known only some seconds after its start, and what passed for beats until then is kept.
        self._seen.append(
            _Seen(
                step,
                start_s,
                self._sinus.window(start_s, end_s),
                self._irregular.window(start_s, end_s),
                seen_of_minute(self._sinus, start_s),
                self._sinus.window(end_s - WINDOW_S, end_s),
                self._had_run(end_s - WINDOW_S, end_s),
                not self._had_run(start_s, end_s),
                self._meter.between(start_s, end_s),
            )
        )
        if len(self._seen) == MINUTES_AT_ONCE:
            self._decide()

    def _had_run(self, start_s: float, end_s: float) -> bool:
        return any(since_s < end_s and until_s > start_s for since_s, until_s in self._runs_s)

    def _decide(self) -> None:
        waiting, self._seen = self._seen, []
        probabilities: list[float | None] = [None] * len(waiting)
        with self._apnea as detector:
            probabilities = detector.probabilities([seen.for_apnea for seen in waiting])
        variabilities: list[Hrv | None] = [None] * len(waiting)
        with self._variability as hrv_of:
            variabilities = hrv_of([seen.for_hrv for seen in waiting], fourier_spectra)
        for seen, probability, hrv in zip(waiting, probabilities, variabilities, strict=True):
            seen.step.minutes = (*seen.step.minutes, self._minute(seen, probability, hrv))

    def _minute(self, seen: _Seen, probability: float | None, hrv: Hrv | None) -> Minute:
        sinus, irregular, activity = seen.sinus, seen.irregular, seen.activity
        hrv = None if seen.had_run_lately else hrv
        coverage, count = sinus.coverage + irregular.coverage, len(sinus.rr_ms) + len(irregular.rr_ms)
        is_known = seen.is_safe and coverage >= MIN_RATE_COVERAGE
        if not seen.is_safe or (activity and activity.is_up_and_moving):  # exertion swings the rate too
            probability = None
        is_irregular = irregular.coverage > sinus.coverage
        return Minute(
            start_s=seen.start_s,
            coverage=min(1.0, coverage),
            heart_rate_bpm=60_000 * count / (sinus.total_ms + irregular.total_ms) if is_known else None,
            irregular_rhythm=is_irregular if is_known else None,
            apnea=None if probability is None else probability >= THRESHOLD,
            apnea_probability=probability,
            hrv=hrv,
            activity=activity,
            is_mostly_irregular=is_irregular,
        )
