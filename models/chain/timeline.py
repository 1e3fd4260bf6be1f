"""Signals in; one series of beats and whole seconds out."""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from models.beats.beat import Beat
from models.beats.detectors import BeatDetector
from models.beats.handover import HELD_BEATS, Handover
from models.chain.ecg_run import EcgRun, SettlingGate, unbroken_pieces
from models.chain.stage import OnFailure, Stage
from models.codec.block import EcgBlock
from models.rhythm import witness
from models.signals.samples import SampleQueue, Samples

ECG_STALLED_S = 3.0
STRAP_LATENESS_S = 4.0  # the longest that a strap's beat is waited for
ACCELERATION_LATENESS_S = 2  # its frames are longer than the ECG's
JUDGED_GAP_S = 1200  # by then every model and alert has forgotten the signal, so the rest is skipped
RESUMED_S = 10
LONGEST_STRAP_RR_MS = 5000.0  # with no ECG, anything longer cannot be told from lost contact
MOST_BEATS = 50_000  # that wait for one second, as when hours come late
HELD_CHANGES = 100_000  # a file's other sensor may be a whole chunk of ECG ahead

Values = Mapping[str, float | None]  # by name, with its unit; None is no reading


@dataclass(frozen=True, slots=True)
class Gap:
    """A stretch without ECG, without beats, or in which no alarm could have been raised."""

    missing: Literal["ecg", "beats", "watch"]
    start_s: float
    end_s: float
    cause: str | None


@dataclass(slots=True)
class Second:
    """What came up to this time, since the second before."""

    time_s: float
    beats: Sequence[Beat]
    records: Sequence[Gap | EcgBlock]  # to be kept as they are
    leads_uv: Samples | None = None  # what the beat detector saw
    ecg_uv: Samples | None = None  # the first lead, with the scraps between lost frames too
    ecg_rate_hz: float = 0.0
    acceleration_mg: Samples | None = None  # of the second that ended `ACCELERATION_LATENESS_S` before
    low_pass_hz: float | None = None  # of the strap's ECG, where that is known
    strap_beats: Sequence[Beat] = ()  # the strap's own beside an ECG, up to `witness.LATENESS_S` before
    values: Values | None = None  # the latest that other sensors measured in it
    is_last: bool = False  # it is only the signal's end, at which whatever waits is decided


class Timeline:
    """What follows it sees only whole seconds, so it cannot depend on how the input was cut."""

    def __init__(self, new_detector: Callable[[float], BeatDetector], on_failure: OnFailure) -> None:
        self._new_detector, self._on_failure = new_detector, on_failure
        self.now_s = 0.0
        self.seconds: list[Second] = []  # until they are taken
        self._beats: list[Beat] = []
        self._records: list[Gap | EcgBlock] = []
        self._next_second = self._filled_second = 1
        self._run: EcgRun | None = None
        self._leads, self._ecg, self._acceleration = SampleQueue(), SampleQueue(), SampleQueue()
        self._stream_gate: SettlingGate | None = None
        self._ecg_rate_hz = 0.0
        self._handover = Handover()
        self._strap_beats: deque[Beat] = deque(maxlen=HELD_BEATS)
        self._values: deque[tuple[float, Values]] = deque(maxlen=HELD_CHANGES)
        self._bands: deque[tuple[float, float | None]] = deque(maxlen=HELD_CHANGES)
        self._low_pass_hz: float | None = None
        self._outage = -math.inf, ""
        self._ecg_end_s: float | None = None
        self._last_beat_s: float | None = None

    def add_ecg(self, leads_uv: Samples, rate_hz: float) -> None:
        """In whole µV. The first lead gives the beats."""
        for piece in unbroken_pieces(leads_uv, rate_hz):
            self._push_ecg(piece, rate_hz)

    def add_acceleration(self, axes_mg: Samples) -> None:
        self._acceleration.push(axes_mg)

    def add_strap_beat(self, time_s: float, rr_ms: float | None) -> None:
        is_known = rr_ms is not None and rr_ms <= LONGEST_STRAP_RR_MS
        self._strap_beats.append(beat := Beat(time_s, rr_ms if is_known else None))
        self._add(self._handover.strap_beat(beat))

    def add_strap_state(self, time_s: float, low_pass_hz: float | None, problem: str | None) -> None:
        """A problem is the cause of the gap that it lies in."""
        self._bands.append((time_s, low_pass_hz))
        self._outage = (time_s, problem) if problem else self._outage

    def add_values(self, time_s: float, values: Values) -> None:
        self._values.append((time_s, values))

    def reach(self, time_s: float) -> None:
        """Call after adding a signal of the strap, with the time at which it ends; and while none comes."""
        self.now_s = max(self.now_s, time_s)
        if self._run and time_s - self._run.end_s > ECG_STALLED_S:
            self._end_run()
        self._settle(self._settled_s())

    def finish(self) -> None:
        if self._run:
            self._add(self._handover.ecg_reached(math.inf))
        self._end_run()
        self._settle(self.now_s)
        last_s = self._last_beat_s or 0.0
        if self.now_s - last_s > LONGEST_STRAP_RR_MS / 1000:
            self._note_gap("beats", last_s, self.now_s)
        if self._ecg_end_s is not None and self.now_s - self._ecg_end_s > ECG_STALLED_S:
            self._note_gap("ecg", self._ecg_end_s, self.now_s)
        self.seconds.append(Second(self.now_s, self._beats, self._records, is_last=True))
        self._beats, self._records = [], []

    def take(self) -> tuple[list[Second], list[Gap | EcgBlock]]:
        """The seconds that are whole, and the records that have come since the last of them."""
        taken, self.seconds, self._records = (self.seconds, self._records), [], []
        return taken

    def unfinished_block(self) -> EcgBlock | None:
        return self._run.cutter.unfinished() if self._run else None

    def _settled_s(self) -> float:
        by_strap_s = self.now_s - STRAP_LATENESS_S
        if self._run is None:
            return by_strap_s
        # Time must pass even if the ECG comes in scraps too short to analyse.
        by_ecg_s = max(self._run.detector.model.settled_s, self._run.start_s - STRAP_LATENESS_S)
        if self._handover.follows_ecg:
            return by_ecg_s
        return min(by_strap_s, by_ecg_s, self._handover.earliest_held_s)

    def _push_ecg(self, piece: Samples, rate_hz: float) -> None:
        if self._run and not self._run.continues_with(piece, rate_hz):
            self._end_run()
        if self._run is None:
            stage = Stage("beat detection", partial(self._new_detector, rate_hz), self._on_failure)
            self._run = EcgRun(float(piece.times_s[0]), rate_hz, stage)
            is_new_stream = self._ecg_end_s is None or self._run.start_s - self._ecg_end_s > ECG_STALLED_S
            if is_new_stream:  # its transient disturbs the strap's own intervals too
                self._handover.ecg_began(self._run.start_s)
            if is_new_stream or rate_hz != self._ecg_rate_hz:
                self._stream_gate, self._ecg_rate_hz = SettlingGate(rate_hz), rate_hz
            if self._ecg_end_s is not None:
                self._note_gap("ecg", self._ecg_end_s, self._run.start_s)
        run = self._run
        run.end_s = self._ecg_end_s = float(piece.times_s[-1])
        self._records += run.cutter.push(piece.times_s, piece.values[0].astype(np.int64))
        if self._stream_gate and (steady := self._stream_gate.push(Samples(piece.times_s, piece.values[:1]))):
            self._ecg.push(steady)
        settled = run.gate.push(piece)
        if settled is None:  # what the detector has not seen must not pass for a silent heart
            return
        self._handover.ecg_began(float(settled.times_s[0]))
        with run.detector as detector:
            beats = detector.push(settled.times_s, settled.values[0])
            self._leads.push(settled)
            self._add_ecg_beats(beats)
            self._add(self._handover.ecg_reached(detector.settled_s))
            return
        self._end_run()  # the samples are kept, and time goes on as across a gap

    def _end_run(self) -> None:
        if self._run:
            self._records += self._run.cutter.flush()
            with self._run.detector as detector:
                self._add_ecg_beats(detector.flush())
            self._add(self._handover.ecg_ended())
            self._run = None

    def _add_ecg_beats(self, beats: list[Beat]) -> None:
        for beat in beats:
            self._add(self._handover.ecg_beat(beat))

    def _add(self, beats: list[Beat]) -> None:
        for beat in beats:
            self._settle(beat.time_s)
            is_late_start = beat.time_s > LONGEST_STRAP_RR_MS / 1000
            if beat.rr_ms is None and (self._last_beat_s is not None or is_late_start):
                self._note_gap("beats", self._last_beat_s or 0.0, beat.time_s)
            self._beats += [beat] * (len(self._beats) < MOST_BEATS)
            self._last_beat_s, self._filled_second = beat.time_s, self._next_second

    def _settle(self, time_s: float) -> None:
        while self._next_second < time_s:
            if self._next_second - self._filled_second > JUDGED_GAP_S:
                coming_s = min(time_s, self._ecg.next_s, self._leads.next_s, self._acceleration.next_s)
                coming_s = min(coming_s, self._values[0][0]) if self._values else coming_s
                self._next_second = max(self._next_second, int(coming_s) - RESUMED_S)
            self.seconds.append(second := self._cut_second(self._next_second))
            if second.ecg_uv or second.acceleration_mg or second.values:
                self._filled_second = self._next_second
            self._next_second += 1

    def _cut_second(self, end_s: int) -> Second:
        second, self._beats, self._records = Second(float(end_s), self._beats, self._records), [], []
        while self._bands and self._bands[0][0] <= end_s:
            self._low_pass_hz = self._bands.popleft()[1]
        while self._values and self._values[0][0] <= end_s:
            second.values = {**(second.values or {}), **self._values.popleft()[1]}
        if self._ecg_rate_hz:
            for queue in (self._leads, self._ecg):
                queue.take(end_s - 1)  # what came too late for its own second
            second.leads_uv, second.ecg_uv = self._leads.take(end_s), self._ecg.take(end_s)
            second.ecg_rate_hz, second.low_pass_hz = self._ecg_rate_hz, self._low_pass_hz
            while self._strap_beats and self._strap_beats[0].time_s <= end_s - witness.LATENESS_S:
                second.strap_beats = (*second.strap_beats, self._strap_beats.popleft())
        second.acceleration_mg = self._acceleration.take(end_s - ACCELERATION_LATENESS_S)
        return second

    def _note_gap(self, missing: Literal["ecg", "beats"], start_s: float, end_s: float) -> None:
        self._records.append(
            Gap(missing, start_s, end_s, self._outage[1] if self._outage[0] >= start_s else None)
        )
