"""What the seconds and the beats add up to: a stop, a sparse heartbeat, or a ventricular rhythm."""

from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from models.beats.beat import Beat
from models.rhythm.states import JUDGED_S, SILENT, VENTRICULAR, EcgSecond, EcgState

SILENCE_FADES = 0.25  # for each second of noise, or of a ventricular rhythm
# What a second in each state adds to the evidence of a ventricular rhythm. Only beats speak firmly against.
EVIDENCE = {
    EcgState.FIBRILLATION: 1.0,
    EcgState.TACHYCARDIA: 1.0,
    EcgState.FLAT: -0.1,
    EcgState.MUSCLE: -0.3,
    EcgState.MOVEMENT: -0.3,
    EcgState.OFF_BODY: -1.0,
    EcgState.BEATS: -1.0,
}
UNSEEN_EVIDENCE = -0.3
SUSPECT, ESTABLISHED, MOST_EVIDENCE = 0.5, 4.0, 7.0
COUNTED_S = 10
FEWEST_FLAT_S, MOST_UNREADABLE_S = 2, 2  # of those, for a count to stand in for the intervals
FIBRILLATING_S = 5


@dataclass(frozen=True, slots=True)
class VentricularRun:
    since_s: float
    is_fibrillation: bool  # or flutter; if not, tachycardia


@dataclass(slots=True)
class EcgRhythm:
    state: EcgState | None = None  # of this second; None without an ECG that can tell
    silent_s: float = 0.0  # how long it has been in `SILENT` states since it last showed a beat
    sparse_bpm: float | None = None  # counted over `COUNTED_S`, if the line was flat between the beats
    is_suspect: bool = False  # of a ventricular rhythm
    run: VentricularRun | None = None  # once that is established


@lru_cache(1)
def _without_ecg(silent_s: float) -> EcgRhythm:
    return EcgRhythm(None, silent_s)


class RhythmTracker:
    """Nothing here waits for a good signal first, and found beats can raise a count but undo no state."""

    def __init__(self) -> None:
        self._recent: deque[tuple[EcgState | None, int]] = deque(maxlen=COUNTED_S)
        self._earlier_beats = 0
        self._unseen_s = COUNTED_S
        self._silent_s = self._evidence = self._suspect_since_s = 0.0
        self._is_established = False

    def push(self, time_s: float, second: EcgSecond | None, found_beats: int) -> EcgRhythm:
        """Call every second, with the number of beats that were found in it."""
        self._unseen_s = 0 if second else self._unseen_s + 1
        if self._unseen_s > COUNTED_S and not self._evidence:  # there is no ECG, and nothing left to fade
            self._earlier_beats = found_beats
            return _without_ecg(self._silent_s)
        state = second.state if second else None
        # A true beat shows in the next second's state too, where a P wave that passed for one does not.
        self._recent.append((state, self._earlier_beats if state is EcgState.BEATS else 0))
        self._earlier_beats = found_beats
        if state in SILENT:
            self._silent_s = self._silent_s + 1 if self._silent_s else JUDGED_S
        elif state:
            self._silent_s = 0.0 if state is EcgState.BEATS else max(0.0, self._silent_s - SILENCE_FADES)
        run = self._follow_run(time_s, second)
        return EcgRhythm(state, self._silent_s, self._sparse_bpm(), self._evidence > SUSPECT, run)

    def _follow_run(self, time_s: float, second: EcgSecond | None) -> VentricularRun | None:
        if not self._evidence:
            self._suspect_since_s = time_s - JUDGED_S
        step = (
            sum(EVIDENCE[state] * p for state, p in second.probabilities.items())
            if second
            else UNSEEN_EVIDENCE
        )
        self._evidence = max(0.0, min(MOST_EVIDENCE, self._evidence + step))
        self._is_established = self._evidence > (SUSPECT if self._is_established else ESTABLISHED)
        if not self._is_established:
            return None
        states = [state for state, _ in self._recent if state in VENTRICULAR][-FIBRILLATING_S:]
        return VentricularRun(self._suspect_since_s, 2 * states.count(EcgState.FIBRILLATION) > len(states))

    def _sparse_bpm(self) -> float | None:
        states = [state for state, _ in self._recent]
        flat_s = states.count(EcgState.FLAT)
        if flat_s < FEWEST_FLAT_S or flat_s + states.count(EcgState.BEATS) < COUNTED_S - MOST_UNREADABLE_S:
            return None
        # A dying heart's beats may look like none that a detector knows, yet each breaks the flat line.
        breaks = sum(before is not after is EcgState.BEATS for before, after in pairwise([None, *states]))
        return max(breaks, sum(count for _, count in self._recent)) * 60 / COUNTED_S


RUN_BEATS = 4
SLOWEST_RR_MS = 600
SMOOTH = 0.1  # of an interval, by which the next differs
EARLIER_BEATS, FEWEST_OWN = 300, 20


class BeatRunMonitor:
    """Ventricular tachycardia by the found beats, which show a slow one better than the states do."""

    def __init__(self) -> None:
        self._run: deque[Beat] = deque(maxlen=RUN_BEATS)
        self._was_own: deque[bool] = deque(maxlen=EARLIER_BEATS)
        self._last, self._has_sped_up = Beat(0.0, None), False

    def push(self, beat: Beat) -> None:
        if beat.is_ventricular and beat.is_clean and beat.rr_ms:
            self._run.append(beat)
        else:
            self._run.clear()
        before_ms, rr_ms = self._last.rr_ms or 0, beat.rr_ms or 0
        is_smooth = (
            beat.is_reliable and not beat.is_ventricular and abs(rr_ms - before_ms) < SMOOTH * before_ms
        )
        self._last, self._has_sped_up = beat, is_smooth and (self._has_sped_up or before_ms > SLOWEST_RR_MS)
        if beat.is_clean and not self._is_fast():
            self._was_own.append(not beat.is_ventricular)

    def is_running(self, time_s: float) -> bool:
        """Never for a wearer whose usual beats look ventricular, as paced ones may."""
        if not self._is_fast() or time_s - self._run[-1].time_s > 1:
            return False
        return sum(self._was_own) >= max(FEWEST_OWN, len(self._was_own) / 2)

    def is_sinus(self, time_s: float) -> bool:
        """The wearer's own beats have sped up smoothly from an ordinary rate. A ventricular run breaks in."""
        is_fast = (self._last.rr_ms or 0) < SLOWEST_RR_MS
        return self._has_sped_up and is_fast and time_s - self._last.time_s <= 1

    def _is_fast(self) -> bool:
        if len(self._run) < RUN_BEATS:
            return False
        return sum(beat.rr_ms or 0 for beat in self._run) <= RUN_BEATS * SLOWEST_RR_MS
