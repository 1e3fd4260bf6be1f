"""Flat lines that come from the recorder. A stopped heart has a living baseline."""

import math
import statistics
from collections import deque
from enum import Enum, auto

import numpy as np

from models.rhythm.states import EcgSecond, EcgState
from models.signals.arrays import Floats

STUCK_S = 2
STUCK_UV, RAIL_RIPPLE = 1.5, 0.002  # rounding; and a share of the way from the usual baseline
LEAST_STEP_UV, STEP_FACTOR = 1000, 1.3  # of the usual swing. No wave of the heart moves the baseline so
RESTLESS_UV = 500
DRIFT_UV = 40  # over two seconds
LOOK_BACK_S, LEVELS_A_SECOND = 4, 4
BLIND_S = 4  # after a disturbance, whatever the baseline does
MOST_EXCUSED_S = 12  # since the heart was seen or the samples stood still: then a flat line is the body's
RECOVERED_S = 3  # that show beats. A transient passes for one or two
NEW_STREAM_S, PUT_ON_AFTER_S = 3, 600


class RecorderFault(Enum):
    STUCK = auto()  # at one value, or at a rail
    RECOVERING = auto()  # from that, from a step of the baseline, or from the stream's opening


class RecorderMonitor:
    """It reads the samples as they came, since cleaning takes away what tells: their level."""

    def __init__(self) -> None:
        self._recent_uv: deque[Floats] = deque(maxlen=LOOK_BACK_S)
        self._usual: deque[tuple[float, float]] = deque(maxlen=15)  # a sample, and the swing
        self._seen_s = self._judged_s = self._blind_until_s = -math.inf
        self._stuck_s = self._excused_s = self._beats_s = 0
        self._is_recovering = False

    def push(self, time_s: float, raw_uv: Floats, second: EcgSecond | None) -> RecorderFault | None:
        """Call for every second that has samples."""
        self._recent_uv.append(raw_uv)
        if second is None:
            return None
        is_new_stream, self._judged_s = time_s - self._judged_s > NEW_STREAM_S, time_s
        if is_new_stream:
            is_put_on = time_s - self._seen_s > PUT_ON_AFTER_S  # dry electrodes take longest
            self._disturbed(time_s, MOST_EXCUSED_S if is_put_on else BLIND_S)
        if second.state is EcgState.BEATS:
            self._usual.append((float(raw_uv[0]), second.swing_uv))
            self._stuck_s, self._beats_s = 0, self._beats_s + 1
            if self._beats_s >= RECOVERED_S:
                self._is_recovering, self._blind_until_s = False, -math.inf
                self._excused_s, self._seen_s = 0, time_s
            return None
        self._stuck_s = self._stuck_s + 1 if self._stands_still(raw_uv) else 0
        if self._stuck_s >= STUCK_S:
            self._excused_s = 0
            self._disturbed(time_s, BLIND_S)
            return RecorderFault.STUCK
        return self._explain_flat_line(time_s) if second.state is EcgState.FLAT else None

    @property
    def is_restless(self) -> bool:
        """The baseline swings by enough to hide small beats."""
        return bool(np.ptp(self._levels_uv()) > RESTLESS_UV)

    def _disturbed(self, time_s: float, blind_s: float) -> None:
        self._is_recovering, self._beats_s = True, 0
        self._blind_until_s = max(self._blind_until_s, time_s + blind_s)

    def _explain_flat_line(self, time_s: float) -> RecorderFault | None:
        levels_uv = self._levels_uv()
        usual_uv = statistics.median([swing_uv for _, swing_uv in self._usual] or [0])
        steps_uv = np.abs(levels_uv[2:] - levels_uv[:-2])
        if steps_uv.max(initial=0) > max(LEAST_STEP_UV, STEP_FACTOR * usual_uv):
            self._disturbed(time_s, 0)
        elif time_s >= self._blind_until_s and np.ptp(levels_uv[-2 * LEVELS_A_SECOND :]) <= DRIFT_UV:
            self._is_recovering = False
        if not self._is_recovering or self._excused_s >= MOST_EXCUSED_S:
            return None
        self._excused_s += 1
        return RecorderFault.RECOVERING

    def _stands_still(self, raw_uv: Floats) -> bool:
        """Or runs straight, as where a recorder bridged what it lost."""
        usual_uv = statistics.median([sample_uv for sample_uv, _ in self._usual] or [0])
        off_line_uv = raw_uv - np.linspace(raw_uv[0], raw_uv[-1], len(raw_uv))
        return bool(np.ptp(off_line_uv) <= STUCK_UV + RAIL_RIPPLE * abs(raw_uv[0] - usual_uv))

    def _levels_uv(self) -> Floats:
        parts = (part for each in self._recent_uv for part in np.array_split(each, LEVELS_A_SECOND))
        return np.array([np.median(part) for part in parts if len(part)])
