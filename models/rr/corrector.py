"""Online detection and correction of RR-interval artifacts."""

import statistics
from itertools import accumulate, pairwise
from pathlib import Path

from models.beats.beat import Beat
from models.mspc import Mspc
from models.network import ASSETS
from models.rr.autoencoder import Autoencoders
from models.rr.diagnosis import Disturbance, Repair, diagnose, has_odd_shape
from models.rr.rhythm import Rhythm
from models.rr.series import Interval, Label, LabelledBeat

MSPC_FILE = "rr_mspc.json"
LOOK_AHEAD_BEATS = 6

Result = LabelledBeat | Interval


class RrCorrector:
    """MSPC-SSA finds suspect intervals and an autoencoder restores them (JP 7690182 B2).

    An interval in control comes out at once; a suspect waits for `LOOK_AHEAD_BEATS` more.

    Departures from the source:
    - Rows are scaled by the wearer's own level and variability, so one model fits everyone.
    - A row is the corrected past and one new interval. The first row over a limit then locates
      the suspect, where the source waits for a run of rows to end; in bigeminy it never would.
    - One row in a hundred is over a limit by design, so a suspect is changed only if its
      intervals fit a known kind of artifact. The same test tells a PAC from a PVC.
    """

    def __init__(self, assets: Path = ASSETS) -> None:
        self._mspc = Mspc.load(assets / MSPC_FILE)
        self._autoencoders = Autoencoders(assets)
        self._rhythm: Rhythm | None = None
        self._beats: list[Beat] = []
        self._rr_ms: list[float] = []

    def push(self, beat: Beat) -> list[Result]:
        if beat.rr_ms is None:
            results = self.flush()
            self._rhythm = None
            return [*results, LabelledBeat(beat, Label.NORMAL)]
        self._beats.append(beat)
        self._rr_ms.append(beat.rr_ms)
        return self._release(look_ahead=LOOK_AHEAD_BEATS)

    def flush(self) -> list[Result]:
        """Decide on what is waiting, because no more beats are coming soon."""
        return self._release(look_ahead=0)

    def _release(self, look_ahead: int) -> list[Result]:
        results: list[Result] = []
        while self._beats:
            can_decide = len(self._beats) > look_ahead
            if self._rhythm is None:
                if not can_decide:
                    break
                self._rhythm = Rhythm(self._opening_level_ms())
            disturbance = None
            if self._is_suspect(self._rhythm):
                if not can_decide:
                    break
                disturbance = diagnose(self._rhythm, self._beats, self._rr_ms)
            results += self._repair(self._rhythm, disturbance) if disturbance else self._pass(self._rhythm)
        return results

    def _opening_level_ms(self) -> float:
        # A PVC and its pause average to the true interval, so this holds in bigeminy too.
        pair_means = [(first + second) / 2 for first, second in pairwise(self._rr_ms)]
        return statistics.median(pair_means or self._rr_ms)

    def _is_suspect(self, rhythm: Rhythm) -> bool:
        t2, q = self._mspc.statistics(rhythm.hankel_row(self._rr_ms[0]))
        return t2 > self._mspc.t2_limit or q > self._mspc.q_limit or has_odd_shape(self._beats[0])

    def _pass(self, rhythm: Rhythm) -> list[Result]:
        beat, rr_ms = self._beats.pop(0), self._rr_ms.pop(0)
        rhythm.add(rr_ms)
        return [LabelledBeat(beat, Label.NORMAL), Interval(beat.time_s, rr_ms, False, beat.is_reliable)]

    def _repair(self, rhythm: Rhythm, disturbance: Disturbance) -> list[Result]:
        count = len(disturbance.labels)
        beats, disturbed_ms = self._beats[:count], self._rr_ms[:count]
        del self._beats[:count], self._rr_ms[:count]
        results: list[Result] = [*map(LabelledBeat, beats, disturbance.labels)]
        if disturbance.repair is Repair.DROP:
            return results
        if disturbance.repair is Repair.EVEN:
            restored_ms = [sum(disturbed_ms) / disturbance.replacements] * disturbance.replacements
        else:
            before_ms = list(rhythm.recent_ms)
            restored_ms = self._autoencoders.restore(disturbance.repair, before_ms, disturbed_ms, self._rr_ms)
        # Counted back from the last beat, which stays where it was measured.
        reliable = all(beat.is_reliable for beat in beats)
        for rr_ms, elapsed_ms in zip(restored_ms, accumulate(restored_ms), strict=True):
            time_s = beats[-1].time_s - (sum(restored_ms) - elapsed_ms) / 1000
            results.append(Interval(time_s, rr_ms, True, reliable))
            rhythm.add(rr_ms)
        return results
