"""Judges each second of ECG by what it shows, and the found beats by that."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from models.age import Norms
from models.beats.beat import Beat
from models.beats.witness import StrapWitness
from models.chain.stage import Stage
from models.chain.steps import BeatStep, HeartSigns, Recalled, SecondStep
from models.chain.timeline import Second
from models.ecg_state.beat_runs import BeatRunMonitor
from models.ecg_state.classifier import EcgClassifier, SecondOfEcg
from models.ecg_state.recorder import RecorderFault, RecorderMonitor
from models.ecg_state.rhythm import EcgRhythm, RhythmTracker
from models.ecg_state.states import VENTRICULAR, EcgSecond, EcgState
from models.pulse import Pulse, PulseMeter
from models.rate_change import RateChangeMonitor
from models.removal import RemovalMonitor, Wear
from models.seizure.convulsion import CalmMonitor, ConvulsionMonitor

SURE_BEAT_WITHIN_S = 2.0
MUSCLE_HIDES = 1 / 8  # of a second: muscles at work are alive, but few convulsions last two minutes
FEATURELESS_UV = 100  # no P wave or pacing spike that a strap could count
USUAL_EVERY_S = 30
BEATS_MAY_SHOW_IN = (None, EcgState.MUSCLE, EcgState.MOVEMENT)
WITNESS_SPEAKS_IN = (EcgState.BEATS, EcgState.MUSCLE, EcgState.MOVEMENT)
NO_PULSE, NO_RHYTHM = Pulse(None, None, None, False, False, 0.0, 0.0, 0), EcgRhythm()


class HeartAnalysis:
    """The first pass: it makes a step of each beat and second."""

    def __init__(self, norms: Norms, on_failure: Callable[[str], None]) -> None:
        self._classifier = Stage("judging the ECG", EcgClassifier, on_failure)
        self._recorder = Stage("finding the recorder's faults", RecorderMonitor, on_failure)
        self._witness = Stage("following the strap's intervals", StrapWitness, on_failure)
        self._tracker = Stage("following the rhythm", RhythmTracker, on_failure)
        self._pulse = Stage("measuring the pulse", partial(PulseMeter, norms.rr_range_ms[0]), on_failure)
        self._removal = Stage("finding a removal", RemovalMonitor, on_failure)
        self._convulsion = Stage("finding a convulsion", ConvulsionMonitor, on_failure)
        self._calm = Stage("finding a calm heart", partial(CalmMonitor, norms.pace), on_failure)
        self._rate_change = Stage("finding steep changes", partial(RateChangeMonitor, norms.pace), on_failure)
        self._beat_runs = Stage("finding runs of beats", BeatRunMonitor, on_failure)
        self._usual_muscle_uv: float | None = None
        self._found_beats = self._faulty_s = 0
        self._shown_bpm: float | None = None  # by the last second's ECG
        self._seen_s = self._hidden_s = 0.0
        self._has_had_ecg = self._follows_break = False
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
        if self._follows_break and not is_false:
            beat = replace(beat, rr_ms=None)
        self._follows_break = is_false
        return BeatStep(beat, is_false, self.rhythm.is_suspect)

    def _on_second(self, second: Second, judged: EcgSecond | None) -> SecondStep:
        """Where a model fails, what it would have said is unknown."""
        time_s = second.time_s
        self._has_had_ecg |= second.ecg_uv is not None
        fault, witnessed_bpm, is_excused = self._consult_witnesses(second, judged)
        judged, has_ecg = (None, False) if is_excused else (judged, second.leads_uv is not None)
        self._faulty_s = self._faulty_s + 1 if fault else 0
        self._follows_break |= is_excused
        judged, pulse = self._follow_rhythm(time_s, judged, has_ecg)
        rhythm = self.rhythm
        has_sure_beat = pulse.is_reliable and pulse.silence_s <= SURE_BEAT_WITHIN_S
        is_shown = rhythm.state is EcgState.BEATS or (has_sure_beat and rhythm.state in BEATS_MAY_SHOW_IN)
        self._shown_bpm = pulse.rate_bpm if is_shown and has_sure_beat and not rhythm.is_suspect else None
        if is_shown or witnessed_bpm:
            self._seen_s = time_s
        is_calm = False
        with self._calm as calm:
            is_calm = calm.push(time_s, pulse.brisk_bpm if self._shown_bpm else witnessed_bpm)
        unseen_s, is_off, wear, is_steep = time_s - self._seen_s, False, Wear.ON, False
        with self._removal as removal:
            is_off = removal.is_certain(time_s)
        is_convulsing = self._is_convulsing(time_s, judged) and not is_off and not is_calm
        if not unseen_s:
            self._hidden_s = 0.0
        elif rhythm.state in (EcgState.MUSCLE, EcgState.MOVEMENT):
            self._hidden_s += MUSCLE_HIDES if is_convulsing or rhythm.state is EcgState.MUSCLE else 1
        is_alive = not unseen_s or is_convulsing or (rhythm.run is not None and rhythm.state in VENTRICULAR)
        with self._removal as removal:
            wear = removal.push(time_s, judged, is_alive, rhythm.silent_s + self._faulty_s)
        rate_bpm = None if rhythm.is_suspect or wear is Wear.REMOVED else _rate_bpm(rhythm, pulse)
        with self._rate_change as change:
            # A count falls as soon as a strap comes off, so only measured intervals can warn.
            is_steep = change.is_steep(time_s, pulse.rate_bpm if rate_bpm and pulse.is_orderly else None)
        signs = HeartSigns(
            rhythm=rhythm,
            rate_bpm=rate_bpm or witnessed_bpm,
            unseen_s=unseen_s,
            hidden_s=self._hidden_s,
            wear=wear,
            is_certainly_off=is_off,
            is_convulsing=is_convulsing,
            is_changing_steeply=is_steep,
            has_had_ecg=self._has_had_ecg,
            has_ecg=has_ecg,
            recorder_fault=fault,
            is_witnessed=witnessed_bpm is not None,
            is_calm=is_calm,
            usual_muscle_uv=self._usual_muscle_uv,
        )
        return SecondStep(second, pulse, signs)

    def _consult_witnesses(
        self, second: Second, judged: EcgSecond | None
    ) -> tuple[RecorderFault | None, float | None, bool]:
        """The recorder's fault; the rate by the strap's own intervals; and whether the ECG counts as lost."""
        fault, witnessed_bpm, is_excused = None, None, False
        if self._has_had_ecg:
            with self._witness as witness:
                witnessed_bpm = witness.push(second.time_s, second.strap_beats, self._shown_bpm)
        if second.ecg_uv is None or judged is None:
            return None, None, False
        with self._recorder as recorder:
            fault = recorder.push(second.time_s, second.ecg_uv.values[0], judged)
            # A strap counts P waves and pacing spikes as steadily as beats.
            if witnessed_bpm and judged.state is EcgState.FLAT:
                is_excused = judged.swing_uv < FEATURELESS_UV or recorder.is_restless
        is_excused |= fault is not None
        may_speak = not self.rhythm.is_suspect and (is_excused or judged.state in WITNESS_SPEAKS_IN)
        return fault, witnessed_bpm if may_speak else None, is_excused

    def _follow_rhythm(
        self, time_s: float, judged: EcgSecond | None, has_ecg: bool
    ) -> tuple[EcgSecond | None, Pulse]:
        pulse, self.rhythm = NO_PULSE, NO_RHYTHM
        if judged and judged.state is EcgState.BEATS:
            with self._beat_runs as runs:
                if runs.is_running(time_s):
                    state = EcgState.TACHYCARDIA
                    judged = replace(judged, state=state, probabilities={state: 1.0})
        with self._pulse as meter:
            pulse = meter.read(time_s, has_ecg)
        with self._tracker as tracker:
            self.rhythm = tracker.push(time_s, judged, self._found_beats)
        self._found_beats = 0
        return judged, pulse

    def _is_convulsing(self, time_s: float, judged: EcgSecond | None) -> bool:
        with self._convulsion as monitor:
            if time_s % USUAL_EVERY_S == 0:
                self._usual_muscle_uv = monitor.usual_uv
            return monitor.push(judged, self._calm.model.was_calm)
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
