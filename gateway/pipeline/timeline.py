"""The first half of the pipeline: readings in; one series of beats and whole seconds out."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models.beats.beat import Beat
from models.beats.detectors import BeatDetector
from models.chain import timeline as signals
from models.chain.results import Gap
from models.chain.timeline import Failure, Second, SignalTimeline
from models.codec.block import EcgBlock
from models.samples import Samples
from sensors.readings import AccelerationChunk, EcgChunk, Reading, StrapBeat, StrapState

HELD_STRAP_STATES = 256


class StrapInForce(NamedTuple):
    """For the seconds that follow. A file has none."""

    state: StrapState


Item = Beat | Second | StrapInForce | Gap | EcgBlock | StrapState | Failure


class Timeline:
    """Gives each second the strap's state at the time, and each gap its cause."""

    def __init__(self, new_detector: Callable[[float], BeatDetector]) -> None:
        self._signals = SignalTimeline(new_detector)
        self._outage: StrapState | None = None
        self._strap: StrapState | None = None
        self._later_states: deque[StrapState] = deque(maxlen=HELD_STRAP_STATES)

    @property
    def now_s(self) -> float:
        return self._signals.now_s

    def push(self, reading: Reading) -> list[Item]:
        items: list[Item] = []
        if isinstance(reading, StrapBeat):
            self._signals.add_strap_beat(reading.time_s, reading.rr_ms)
        elif isinstance(reading, EcgChunk):
            leads_uv = np.array([reading.samples_uv, *reading.other_leads_uv], np.float64)
            self._signals.add_ecg(Samples(reading.times_s, leads_uv), reading.rate_hz)
        elif isinstance(reading, AccelerationChunk):
            self._signals.add_acceleration(Samples(reading.times_s, reading.samples_mg.T))
        elif isinstance(reading, StrapState):
            items.append(reading)
            self._later_states.append(reading)  # seconds run a little behind the radio
            self._outage = reading if reading.problem else self._outage
        return items + self._with_strap(self._signals.reach(reading.time_s))

    def finish(self) -> list[Item]:
        return self._with_strap(self._signals.finish())

    def unfinished_block(self) -> EcgBlock | None:
        return self._signals.unfinished_block()

    def _with_strap(self, given: list[signals.Item]) -> list[Item]:
        items: list[Item] = []
        for item in given:
            if isinstance(item, Second):
                while self._later_states and self._later_states[0].time_s <= item.time_s:
                    self._strap = self._later_states.popleft()
                    items.append(StrapInForce(self._strap))
                item.low_pass_hz = self._strap.low_pass_hz if self._strap else None
            elif self._outage and isinstance(item, Gap) and self._outage.time_s >= item.start_s:
                item = replace(item, cause=self._outage.problem)
            items.append(item)
        return items
