"""Runs the models that follow beat detection, each on its own schedule."""

from collections import deque

from gateway.alerts.rules import APNEA_MINUTES_REMEMBERED, Moment
from gateway.pipeline.events import Event, Minute, Vitals
from gateway.pipeline.timeline import Second
from gateway.settings import AnalysisSettings
from models import apnea, hrv
from models.beats.beat import Beat
from models.breathing import BreathingEstimator
from models.pulse import STALE_S, Pulse, PulseMeter
from models.rr.correctors import CORRECTORS
from models.rr.series import Interval, IntervalHistory, Result
from models.seizure.onset import OnsetMonitor, OnsetScore
from models.seizure.precursor import PrecursorMonitor, PrecursorScore
from sensors.readings import StrapState

ONSET_EVERY_S = 2
PRECURSOR_EVERY_S = 5
VITALS_EVERY_S = 5
BREATHING_EVERY_S = 10
MINUTE_DECIDED_AFTER_S = 60 + apnea.LOOK_AHEAD_S + 8  # from its start; the 8 s let correction catch up
MIN_RATE_COVERAGE = 0.5


class Analysis:
    def __init__(self, settings: AnalysisSettings) -> None:
        self._corrector = CORRECTORS[settings.correction]()
        self._history = IntervalHistory()
        self._irregular = IntervalHistory()
        self._pulse = PulseMeter()
        self._breathing = BreathingEstimator()
        self._apnea = apnea.ApneaDetector()
        self._onset = OnsetMonitor()
        self._precursor = PrecursorMonitor()
        self._next_minute_s = 0.0
        self._apnea_minutes: deque[tuple[float, float | None]] = deque(maxlen=APNEA_MINUTES_REMEMBERED)
        self._onset_score: OnsetScore | None = None
        self._precursor_score: PrecursorScore | None = None
        self._breathing_rate_bpm: float | None = None
        self._hrv: hrv.Hrv | None = None

    def on_beat(self, beat: Beat) -> list[Result]:
        self._pulse.push(beat)
        self._onset.push(beat)
        return self._remember(self._corrector.push(beat))

    def on_second(self, second: Second, strap: StrapState | None) -> tuple[list[Event], Moment]:
        time_s, events = second.time_s, list[Event]()
        pulse = self._pulse.read(time_s, second.swing_uv, second.strap_silence_s)
        if pulse.silence_s > STALE_S:
            events += self._remember(self._corrector.flush())
        if time_s % ONSET_EVERY_S == 0:
            self._onset_score = self._onset.score(time_s)
        if time_s % PRECURSOR_EVERY_S == 0:
            self._precursor_score = self._precursor.score(self._history, time_s)
        if time_s % BREATHING_EVERY_S == 0:
            events.append(breathing := self._breathing.estimate(self._history, time_s))
            self._breathing_rate_bpm = breathing.rate_bpm
        if time_s >= self._next_minute_s + MINUTE_DECIDED_AFTER_S:
            events.append(self._next_minute())
        if time_s % VITALS_EVERY_S == 0:
            events.append(self._vitals(time_s, pulse))
        has_ecg, minutes = second.swing_uv is not None, tuple(self._apnea_minutes)
        return events, Moment(
            time_s, has_ecg, strap, pulse, self._onset_score, self._precursor_score, minutes
        )

    def finish(self, end_s: float) -> list[Event]:
        events: list[Event] = [*self._remember(self._corrector.flush())]
        while self._next_minute_s < end_s:
            events.append(self._next_minute())
        return events

    def _remember(self, results: list[Result]) -> list[Result]:
        for result in results:
            if isinstance(result, Interval):
                if result.reliable:
                    (self._irregular if result.irregular else self._history).add(result)
            else:
                self._breathing.push(result)
        return results

    def _next_minute(self) -> Minute:
        start_s, end_s = self._next_minute_s, self._next_minute_s + 60
        self._next_minute_s = end_s
        sinus, irregular = (history.window(start_s, end_s) for history in (self._history, self._irregular))
        coverage, rr_ms = sinus.coverage + irregular.coverage, [*sinus.rr_ms, *irregular.rr_ms]
        is_known = coverage >= MIN_RATE_COVERAGE
        probability = self._apnea.probability(self._history, start_s)
        self._apnea_minutes.append((start_s, probability))
        self._hrv = hrv.hrv_indices(self._history.window(end_s - hrv.WINDOW_S, end_s))
        return Minute(
            start_s=start_s,
            coverage=min(1.0, coverage),
            heart_rate_bpm=float(60_000 * len(rr_ms) / sum(rr_ms)) if is_known else None,
            irregular_rhythm=irregular.coverage > sinus.coverage if is_known else None,
            apnea=None if probability is None else probability >= apnea.THRESHOLD,
            apnea_probability=probability,
            hrv=self._hrv,
        )

    def _vitals(self, time_s: float, pulse: Pulse) -> Vitals:
        if pulse.rate_bpm is None:
            return Vitals(time_s, None, None, None, None)
        if not pulse.is_reliable:
            return Vitals(time_s, None, None, None, pulse.quality)
        return Vitals(time_s, pulse.rate_bpm, self._breathing_rate_bpm, self._hrv, pulse.quality)
