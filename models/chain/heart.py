"""Judges each second of ECG by what it shows, and the found beats by that; then corrects their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from models.age import Norms
from models.beats.beat import Beat
from models.chain.stage import OnFailure, Stage
from models.chain.timeline import Second
from models.rhythm.classifier import EcgClassifier, SecondOfEcg
from models.rhythm.pulse import STALE_S, Pulse, PulseMeter, RateChangeMonitor
from models.rhythm.recorder import RecorderFault, RecorderMonitor
from models.rhythm.removal import RemovalMonitor, Wear
from models.rhythm.states import VENTRICULAR, EcgSecond, EcgState
from models.rhythm.tracker import BeatRunMonitor, EcgRhythm, RhythmTracker
from models.rhythm.witness import StrapWitness
from models.rr.correctors import CORRECTORS
from models.rr.series import Label, LabelledBeat, Result
from models.seizure.convulsion import CalmMonitor, ConvulsionMonitor

SURE_BEAT_WITHIN_S = 2.0
MUSCLE_HIDES = 1 / 8  # of a second: muscles at work are alive, but few convulsions last two minutes
FEATURELESS_UV = 100  # no P wave or pacing spike that a strap could count
USUAL_EVERY_S = 30
BEATS_MAY_SHOW_IN = (None, EcgState.MUSCLE, EcgState.MOVEMENT)
WITNESS_SPEAKS_IN = (EcgState.BEATS, EcgState.MUSCLE, EcgState.MOVEMENT)
NO_PULSE, NO_RHYTHM = Pulse(None, None, None, False, False, 0.0, 0.0, 0), EcgRhythm()


@dataclass(slots=True)
class HeartSigns:
    """What the ECG and the beats show of the heart, and of whether the strap is on."""

    rhythm: EcgRhythm
    rate_bpm: float | None  # None unless it can be relied on
    unseen_s: float  # since the heart was last seen at work, in the ECG or by a sure beat
    hidden_s: float  # how much of that noise hid it, with muscle activity counting for little
    wear: Wear
    is_certainly_off: bool
    is_convulsing: bool
    is_changing_steeply: bool
    has_had_ecg: bool
    has_ecg: bool = False  # in this second, and of the body
    recorder_fault: RecorderFault | None = None
    is_witnessed: bool = False  # the strap's own intervals show the heart, whatever the ECG does
    is_calm: bool = False  # the heart can be seen, and has not sped up
    usual_muscle_uv: float | None = None


@dataclass(slots=True)
class JudgedBeat:
    beat: Beat  # as it is used
    is_false: bool  # it is no beat at all
    is_suspect: bool  # it came in what may be a ventricular rhythm


@dataclass(slots=True)
class HeartStep:
    beats: Sequence[JudgedBeat]
    pulse: Pulse
    signs: HeartSigns


NO_HEART = HeartStep((), NO_PULSE, HeartSigns(NO_RHYTHM, None, 1, 0, Wear.ON, False, False, False, False))


class HeartStage:
    """Where a model fails, what it would have said is unknown."""

    def __init__(self, norms: Norms, on_failure: OnFailure) -> None:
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
        self._seen_s, self._hidden_s = -1.0, 0.0
        self._has_had_ecg = self._follows_break = False
        self.rhythm = EcgRhythm()

    def __call__(self, seconds: Sequence[Second]) -> list[HeartStep]:
        judged = iter(self._judge(seconds))
        return [self._on_second(each, next(judged, None) if each.ecg_uv else None) for each in seconds]

    def recall(self, muscle_uv: float) -> None:
        self._convulsion.model.recall(muscle_uv)
        self._usual_muscle_uv = muscle_uv

    def _on_beat(self, beat: Beat) -> JudgedBeat:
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
        return JudgedBeat(beat, is_false, self.rhythm.is_suspect)

    def _on_second(self, second: Second, judged: EcgSecond | None) -> HeartStep:
        time_s, beats = second.time_s, [*map(self._on_beat, second.beats)]
        if second.is_last:
            return replace(NO_HEART, beats=beats)
        self._seen_s = time_s - 1 if self._seen_s < 0 else self._seen_s
        self._has_had_ecg |= second.ecg_uv is not None
        fault, witnessed_bpm, is_excused = self._consult_witnesses(second, judged)
        judged, has_ecg = (None, False) if is_excused else (judged, second.leads_uv is not None)
        self._faulty_s = self._faulty_s + 1 if fault else 0
        self._follows_break |= is_excused and bool(fault or second.strap_beats)  # else it may be a pause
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
        return HeartStep(beats, pulse, signs)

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
        with self._beat_runs as runs:
            if judged and judged.state is EcgState.BEATS and runs.is_running(time_s):
                judged = replace(
                    judged, state=EcgState.TACHYCARDIA, probabilities={EcgState.TACHYCARDIA: 1.0}
                )
            elif judged and judged.state is EcgState.TACHYCARDIA and runs.is_sinus(time_s):
                judged = replace(judged, state=EcgState.BEATS, probabilities={EcgState.BEATS: 1.0})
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

    def _judge(self, seconds: Sequence[Second]) -> list[EcgSecond | None]:
        """Those that have an ECG."""
        with self._classifier as classifier:
            return classifier.judge(
                [SecondOfEcg(each.time_s, each.ecg_uv, each.ecg_rate_hz) for each in seconds if each.ecg_uv]
            )
        return []


class CorrectionStage:
    def __init__(self, method: str, norms: Norms, on_failure: OnFailure) -> None:
        self._corrector = Stage("RR correction", partial(CORRECTORS[method], norms), on_failure)

    def __call__(self, seconds: Sequence[Second], heart: Sequence[HeartStep]) -> list[list[Result]]:
        return [*map(self._step, seconds, heart)]

    def _step(self, second: Second, heart: HeartStep) -> list[Result]:
        results: list[Result] = []
        for each in heart.beats:
            results += self._on_beat(each)
        return results + self._flush() if second.is_last or heart.pulse.silence_s > STALE_S else results

    def _on_beat(self, judged: JudgedBeat) -> list[Result]:
        if not judged.is_false:
            with self._corrector as corrector:
                return corrector.push(judged.beat)
        return [*self._flush(), LabelledBeat(judged.beat, Label.ARTIFACT)]

    def _flush(self) -> list[Result]:
        return self._corrector.run(lambda corrector: corrector.flush(), [])


def _rate_bpm(rhythm: EcgRhythm, pulse: Pulse) -> float | None:
    if rhythm.sparse_bpm is not None:
        return rhythm.sparse_bpm or None
    return pulse.rate_bpm if pulse.is_reliable else None
