"""Merges ECG and the strap's own beats into one series of beats and whole seconds."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from gateway.pipeline.ecg_run import EcgRun, unbroken_pieces
from gateway.pipeline.events import Gap
from models.beats.beat import Beat
from models.codec.block import EcgBlock
from models.swing import SwingMeter
from sensors.readings import EcgChunk, Reading, StrapBeat, StrapState

ECG_STALLED_S = 3.0
STRAP_LATENESS_S = 4.0  # the longest that a strap's beat is waited for
LONGEST_STRAP_RR_MS = 5000.0  # with no ECG, anything longer cannot be told from lost contact
SHORTEST_HANDOVER_S = 0.25
HELD_STRAP_BEATS = 256


@dataclass(frozen=True, slots=True)
class Second:
    """Every beat up to this time has been given."""

    time_s: float
    swing_uv: float | None  # None when the second had no ECG


Item = Beat | Second | Gap | EcgBlock


class Timeline:
    """What follows it sees only beats and seconds, so it cannot depend on how the input was cut."""

    def __init__(self) -> None:
        self.now_s = 0.0
        self._items: list[Item] = []
        self._next_second = 1
        self._run: EcgRun | None = None
        self._swing = SwingMeter()
        self._ecg_end_s: float | None = None
        self._strap_beats: deque[StrapBeat] = deque(maxlen=HELD_STRAP_BEATS)
        self._strap_counts_from_s = 0.0  # infinite while the ECG gives the beats
        self._last_beat: Beat | None = None
        self._is_broken = False
        self._outage: StrapState | None = None

    def push(self, reading: Reading) -> list[Item]:
        if isinstance(reading, EcgChunk):
            for piece in unbroken_pieces(reading):
                self._advance(float(piece.times_s[0]))
                self._push_ecg(piece)
        elif isinstance(reading, StrapBeat):
            self._strap_beats.append(reading)
        elif isinstance(reading, StrapState) and not reading.connected:
            self._outage = reading
        self._advance(reading.time_s)
        return self._take()

    def finish(self) -> list[Item]:
        self._end_run()
        self._release_strap_beats(math.inf)
        self._settle(self.now_s)
        last_s = self._last_beat.time_s if self._last_beat else 0.0
        if self.now_s - last_s > LONGEST_STRAP_RR_MS / 1000:
            self._items.append(Gap("beats", last_s, self.now_s, self._cause(last_s)))
        if self._ecg_end_s is not None and self.now_s - self._ecg_end_s > ECG_STALLED_S:
            self._items.append(Gap("ecg", self._ecg_end_s, self.now_s, self._cause(self._ecg_end_s)))
        return self._take()

    def unfinished_block(self) -> EcgBlock | None:
        return self._run.cutter.unfinished() if self._run else None

    def _take(self) -> list[Item]:
        items, self._items = self._items, []
        return items

    def _advance(self, time_s: float) -> None:
        self.now_s = max(self.now_s, time_s)
        if self._run and time_s - self._run.end_s > ECG_STALLED_S:
            self._strap_counts_from_s = min(self._strap_counts_from_s, self._run.end_s)
            self._end_run()
        if self._run is None:
            self._release_strap_beats(math.inf)
            self._settle(self.now_s - STRAP_LATENESS_S)

    def _push_ecg(self, piece: EcgChunk) -> None:
        if self._run and not self._run.continues_with(piece):
            self._end_run()
        if self._run is None:
            self._run = EcgRun(piece)
            if (end_s := self._ecg_end_s) is not None:
                self._items.append(Gap("ecg", end_s, float(piece.times_s[0]), self._cause(end_s)))
        run, ecg_uv = self._run, piece.samples_uv.astype(np.float64)
        run.end_s = self._ecg_end_s = piece.time_s
        self._items += run.cutter.push(piece.times_s, piece.samples_uv)
        self._swing.push(piece.times_s, ecg_uv)
        beats = run.detector.push(piece.times_s, ecg_uv)
        if run.detector.opened_s is None:  # still in the opening transient
            return
        self._release_strap_beats(run.detector.opened_s)
        self._strap_counts_from_s = math.inf
        for beat in beats:
            self._add(beat)
        self._settle(run.detector.settled_s)

    def _end_run(self) -> None:
        if self._run:
            self._items += self._run.cutter.flush()
            for beat in self._run.detector.flush():
                self._add(beat)
            self._run = None

    def _release_strap_beats(self, until_s: float) -> None:
        while self._strap_beats and self._strap_beats[0].time_s < until_s:
            beat = self._strap_beats.popleft()
            if beat.time_s >= self._strap_counts_from_s:
                is_known = beat.rr_ms is not None and beat.rr_ms <= LONGEST_STRAP_RR_MS
                self._add(Beat(beat.time_s, beat.rr_ms if is_known else None))

    def _add(self, beat: Beat) -> None:
        last = self._last_beat
        changes_source = last is None or (last.shape is None) != (beat.shape is None)
        if changes_source or self._is_broken:
            beat = replace(beat, rr_ms=None)
        last_s = last.time_s if last else 0.0
        self._is_broken = bool(last) and beat.time_s <= last_s + (0 if beat.rr_ms else SHORTEST_HANDOVER_S)
        if self._is_broken:
            return
        self._settle(beat.time_s)
        if beat.rr_ms is None and (last or beat.time_s > LONGEST_STRAP_RR_MS / 1000):
            self._items.append(Gap("beats", last_s, beat.time_s, self._cause(last_s)))
        self._items.append(beat)
        self._last_beat = beat

    def _settle(self, time_s: float) -> None:
        while self._next_second < time_s:
            self._items.append(Second(float(self._next_second), self._swing.take_uv(self._next_second)))
            self._next_second += 1

    def _cause(self, since_s: float) -> str | None:
        return self._outage.problem if self._outage and self._outage.time_s >= since_s else None
