"""Online detection and correction of RR-interval artifacts."""

import statistics
from itertools import pairwise
from pathlib import Path

from models.age import ADULT, Norms
from models.assets import ASSETS
from models.beats.beat import Beat
from models.rr.autoencoder import Autoencoders
from models.rr.classifier import AHEAD, TimingClassifier
from models.rr.diagnosis import Disturbance, Repair, diagnose, final_label, impossible
from models.rr.irregularity import IrregularityMonitor
from models.rr.rhythm import Rhythm
from models.rr.series import Interval, Label, LabelledBeat, Result, restored_intervals
from models.signals.mspc import Mspc

MSPC_FILE = "rr_mspc.json"
# Beyond these a change may be an artifact, however variable the wearer: a slowing can hide an early beat.
ALWAYS_SUSPECT = (-0.09, 0.15)


class RrCorrector:
    """MSPC-SSA finds suspect intervals and an autoencoder restores them (JP 7690182 B2).

    An interval in control comes out at once; a suspect waits for six more.

    Departures from the source, which `SourceCorrector` follows:
    - Rows are scaled by the wearer's own level and variability, so the model adapts to both.
    - A row is the corrected past and one new interval. The first row over a limit then locates
      the suspect, where the source waits for a run of rows to end; in bigeminy it never would.
    - One row in a hundred is over a limit by design, so a classifier, and the QRS shape if there
      is one, says which kind of artifact a suspect is, or that it is real.
    - In a plainly irregular rhythm there is no normal interval to restore, so none is changed. One that
      is only likely to be is marked so, but still corrected.
    """

    def __init__(self, assets: Path = ASSETS, norms: Norms = ADULT) -> None:
        self._range_ms = norms.rr_range_ms
        self._mspc = Mspc.load(assets / MSPC_FILE)
        self._classifier, self._autoencoders = TimingClassifier(assets), Autoencoders(assets)
        self._irregularity = IrregularityMonitor()
        self._rhythm: Rhythm | None = None
        self._was_ventricular = self._is_waiting = False  # the first beat is a suspect
        self._beats: list[Beat] = []
        self._rr_ms: list[float] = []

    def push(self, beat: Beat) -> list[Result]:
        self._irregularity.push(beat)
        if beat.rr_ms is None:
            results = self.flush()
            self._rhythm = None
            return [*results, LabelledBeat(beat, final_label(beat, Label.NORMAL))]
        self._beats.append(beat)
        self._rr_ms.append(beat.rr_ms)
        return self._release(needed=AHEAD)

    def flush(self) -> list[Result]:
        """Decide on what is waiting, because no more beats are coming soon."""
        return self._release(needed=1)

    def _release(self, needed: int) -> list[Result]:
        results: list[Result] = []
        while self._beats:
            can_decide = len(self._beats) >= needed
            if self._rhythm is None:
                if not can_decide:
                    break
                self._rhythm = Rhythm(self._opening_level_ms())
            rhythm, disturbance = self._rhythm, None
            if self._irregularity.is_plain:
                disturbance = impossible(self._beats[0], self._rr_ms[0], self._range_ms)
            elif self._is_waiting or self._is_suspect(rhythm):
                if not can_decide:
                    self._is_waiting = True
                    break
                disturbance = diagnose(
                    rhythm,
                    self._beats,
                    self._rr_ms,
                    self._classifier.logits(rhythm, self._rr_ms),
                    self._range_ms,
                )
            self._is_waiting = False
            results += self._repair(rhythm, disturbance) if disturbance else self._pass(rhythm)
        return results

    def _opening_level_ms(self) -> float:
        # A PVC and its pause average to the true interval, so this holds in bigeminy too.
        pair_means = [(first + second) / 2 for first, second in pairwise(self._rr_ms)]
        return statistics.median(pair_means or self._rr_ms)

    def _is_suspect(self, rhythm: Rhythm) -> bool:
        change = self._rr_ms[0] / rhythm.level_ms - 1
        if self._beats[0].is_ventricular or not ALWAYS_SUSPECT[0] < change < ALWAYS_SUSPECT[1]:
            return True
        return not self._mspc.is_in_control(rhythm.hankel_row(self._rr_ms[0]))

    def _pass(self, rhythm: Rhythm) -> list[Result]:
        beat, rr_ms = self._beats.pop(0), self._rr_ms.pop(0)
        rhythm.add(rr_ms)
        # Beside a ventricular beat that could not be repaired, it is no sinus interval.
        was_ventricular, self._was_ventricular = self._was_ventricular, beat.is_ventricular
        is_sinus = not (was_ventricular or self._was_ventricular)
        interval = Interval(
            beat.time_s, rr_ms, False, beat.is_reliable and is_sinus, self._irregularity.is_likely
        )
        return [LabelledBeat(beat, Label.PVC if self._was_ventricular else Label.NORMAL), interval]

    def _repair(self, rhythm: Rhythm, disturbance: Disturbance) -> list[Result]:
        count = len(disturbance.labels)
        beats, disturbed_ms = self._beats[:count], self._rr_ms[:count]
        del self._beats[:count], self._rr_ms[:count]
        self._was_ventricular = False
        if disturbance.repair in (Repair.EVEN, Repair.DROP):
            restored_ms = [
                sum(disturbed_ms) / disturbance.replacements for _ in range(disturbance.replacements)
            ]
        else:
            restored_ms = self._autoencoders.restore(disturbance.repair, rhythm, disturbed_ms, self._rr_ms)
        for rr_ms in restored_ms:
            rhythm.add(rr_ms)
        labels = map(final_label, beats, disturbance.labels)
        intervals = restored_intervals(beats, restored_ms, self._irregularity.is_likely)
        return [*map(LabelledBeat, beats, labels), *intervals]
