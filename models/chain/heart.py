"""Judges each second of ECG by what it shows, and the found beats by that."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from models.age import Norms
from models.beats.beat import Beat
from models.chain.stage import Stage
from models.chain.steps import BeatStep, HeartSigns, Recalled, SecondStep
from models.chain.timeline import Second
from models.ecg_state.beat_runs import BeatRunMonitor
from models.ecg_state.classifier import EcgClassifier, SecondOfEcg
from models.ecg_state.rhythm import EcgRhythm, RhythmTracker
from models.ecg_state.states import VENTRICULAR, EcgSecond, EcgState
from models.pulse import Pulse, PulseMeter
from models.rate_change import RateChangeMonitor
from models.removal import RemovalMonitor, Wear
from models.seizure.convulsion import ConvulsionMonitor

SURE_BEAT_WITHIN_S = 2.0
MUSCLE_HIDES = 1 / 8  # of a second: muscles at work are alive, but few convulsions last two minutes
USUAL_EVERY_S = 30
BEATS_MAY_SHOW_IN = (None, EcgState.MUSCLE, EcgState.MOVEMENT)
NO_PULSE, NO_RHYTHM = Pulse(None, None, None, False, False, 0.0, 0.0, 0), EcgRhythm()


class HeartAnalysis:
    """The first pass: it makes a step of each beat and second."""

    def __init__(self, norms: Norms, on_failure: Callable[[str], None]) -> None:
        self._classifier = Stage("judging the ECG", EcgClassifier, on_failure)
        self._tracker = Stage("following the rhythm", RhythmTracker, on_failure)
        self._pulse = Stage("measuring the pulse", PulseMeter, on_failure)
        self._removal = Stage("finding a removal", RemovalMonitor, on_failure)
        self._convulsion = Stage("finding a convulsion", ConvulsionMonitor, on_failure)
        self._rate_change = Stage("finding steep changes", partial(RateChangeMonitor, norms.pace), on_failure)
        self._beat_runs = Stage("finding runs of beats", BeatRunMonitor, on_failure)
        self._usual_muscle_uv: float | None = None
        self._found_beats = 0
        self._seen_s = self._hidden_s = 0.0
        self._has_had_ecg = self._follows_false_beat = False
        self.rhythm = EcgRhythm()

    def __call__(self, items: list[object]) -> list[object]:
        judged = iter(self._judge([item for item in items if isinstance(item, Second)]))
        steps: list[object] = []
        for item in items:
            if isinstance(item, Beat):
                item = self._on_beat(item)
            elif isinstance(item, Second):
                item = self._on_second(item, next(judged, None) if item.ecg_uv else None)
            elif isinstance(item, Recalled):
                self._convulsion.model.recall(item.muscle_uv)
                self._usual_muscle_uv = item.muscle_uv
            steps.append(item)
        return steps

    def _on_beat(self, beat: Beat) -> BeatStep:
        with self._beat_runs as runs:
            runs.push(beat)
        state, run = self.rhythm.state, self.rhythm.run
        is_in_run = run is not None and state is not EcgState.BEATS  # a run is known to be over only later
        is_false = state is EcgState.OFF_BODY or bool(run and is_in_run and run.is_fibrillation)
        if is_in_run or is_false:
            shape = beat.shape and replace(beat.shape, ventricular=float(not is_false))
            beat = replace(beat, shape=shape, p_time_s=None)
        if run or is_false:
            beat = replace(beat, quality=0.0)
        with self._pulse as meter:
            meter.push(beat)
        self._found_beats += 1
        if self._follows_false_beat and not is_false:
            beat = replace(beat, rr_ms=None)
        self._follows_false_beat = is_false
        return BeatStep(beat, is_false, self.rhythm.is_suspect)

    def _on_second(self, second: Second, judged: EcgSecond | None) -> SecondStep:
        """Where a model fails, what it would have said is unknown."""
        time_s = second.time_s
        self._has_had_ecg |= second.ecg_uv is not None
        judged, pulse = self._follow_rhythm(second, judged)
        rhythm = self.rhythm
        has_sure_beat = pulse.is_reliable and pulse.silence_s <= SURE_BEAT_WITHIN_S
        if rhythm.state is EcgState.BEATS or (has_sure_beat and rhythm.state in BEATS_MAY_SHOW_IN):
            self._seen_s = time_s
        unseen_s, is_off, wear, is_steep = time_s - self._seen_s, False, Wear.ON, False
        with self._removal as removal:
            is_off = removal.is_certain(time_s)
        is_convulsing = self._is_convulsing(time_s, judged) and not is_off
        if not unseen_s:
            self._hidden_s = 0.0
        elif rhythm.state in (EcgState.MUSCLE, EcgState.MOVEMENT):
            self._hidden_s += MUSCLE_HIDES if is_convulsing or rhythm.state is EcgState.MUSCLE else 1
        is_alive = not unseen_s or is_convulsing or (rhythm.run is not None and rhythm.state in VENTRICULAR)
        with self._removal as removal:
            wear = removal.push(time_s, judged, is_alive, rhythm.silent_s)
        rate_bpm = None if rhythm.is_suspect or wear is Wear.REMOVED else _rate_bpm(rhythm, pulse)
        with self._rate_change as change:
            # A count falls as soon as a strap comes off, so only measured intervals can warn.
            is_steep = change.is_steep(time_s, pulse.rate_bpm if rate_bpm and pulse.is_orderly else None)
        signs = HeartSigns(
            rhythm=rhythm,
            rate_bpm=rate_bpm,
            unseen_s=unseen_s,
            hidden_s=self._hidden_s,
            wear=wear,
            is_certainly_off=is_off,
            is_convulsing=is_convulsing,
            is_changing_steeply=is_steep,
            has_had_ecg=self._has_had_ecg,
            usual_muscle_uv=self._usual_muscle_uv,
        )
        return SecondStep(second, pulse, signs)

    def _follow_rhythm(self, second: Second, judged: EcgSecond | None) -> tuple[EcgSecond | None, Pulse]:
        time_s, pulse, self.rhythm = second.time_s, NO_PULSE, NO_RHYTHM
        if judged and judged.state is EcgState.BEATS:
            with self._beat_runs as runs:
                if runs.is_running(time_s):
                    state = EcgState.TACHYCARDIA
                    judged = replace(judged, state=state, probabilities={state: 1.0})
        with self._pulse as meter:
            pulse = meter.read(time_s, second.leads_uv is not None)
        with self._tracker as tracker:
            self.rhythm = tracker.push(time_s, judged, self._found_beats)
        self._found_beats = 0
        return judged, pulse

    def _is_convulsing(self, time_s: float, judged: EcgSecond | None) -> bool:
        with self._convulsion as monitor:
            if time_s % USUAL_EVERY_S == 0:
                self._usual_muscle_uv = monitor.usual_uv
            return monitor.push(judged)
        return False

    def _judge(self, seconds: list[Second]) -> list[EcgSecond | None]:
        """Those that have an ECG."""
        with self._classifier as classifier:
            return classifier.judge(
                [SecondOfEcg(each.time_s, each.ecg_uv, each.ecg_rate_hz) for each in seconds if each.ecg_uv]
            )
        return []


def _rate_bpm(rhythm: EcgRhythm, pulse: Pulse) -> float | None:
    if rhythm.sparse_bpm is not None:
        return rhythm.sparse_bpm or None
    return pulse.rate_bpm if pulse.is_reliable else None
