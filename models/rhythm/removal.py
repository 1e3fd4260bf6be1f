"""Signs in the ECG that the strap has left the body. A flat line alone is not one."""

import math
import statistics
from collections import deque
from enum import Enum, auto

from models.rhythm.states import EcgSecond, EcgState

WILD_FACTOR = 3.0  # a swing this many times the usual is a hand or a lifted electrode, not a heart
WILD_FLOOR_UV = 2500.0
USUAL_UNTIL_KNOWN_UV = 2000.0
SWING_EXPLAINS_S = 30  # a flat line that begins later than this is not its doing
NO_HEARTBEAT_S = 5
RUN_S, RUN_WITHIN_S = 6, 20  # seconds that show a body at work; a slow heart's have flat ones between
RUN_WITHOUT_ECG_S = 60  # longer than the ECG takes to start, so only a strap that sends none is believed
CERTAIN_AFTER_S = 15


class Wear(Enum):
    ON = auto()
    HANDLED = auto()  # there was a wild swing, and no run of beats since
    REMOVED = auto()  # and then no heart, on a line that is flat or off the body


class RemovalMonitor:
    """The strap's own intervals count for little, as an H10 goes on inventing them off the chest."""

    def __init__(self) -> None:
        self._usual_uv: deque[float] = deque(maxlen=15)
        self._wild_s = -math.inf
        self._alive_at_s: deque[float] = deque(maxlen=RUN_S)
        self._intervals_s = 0
        self._removed_s = math.inf

    def is_certain(self, time_s: float) -> bool:
        """Off for so long that noise and shaking are someone handling it, and no convulsion."""
        return time_s - self._removed_s >= CERTAIN_AFTER_S

    def push(self, time_s: float, second: EcgSecond | None, is_alive: bool, silent_s: float) -> Wear:
        """Call every second, with whether it showed a body at work, and for how long none has shown."""
        self._intervals_s = self._intervals_s + 1 if is_alive and second is None else 0
        if second and self._is_wild(second):
            self._wild_s = time_s
            self._alive_at_s.clear()
        elif second and is_alive:
            self._alive_at_s.append(time_s)
        if second and second.state is EcgState.BEATS:
            self._usual_uv.append(second.swing_uv)
        has_run = len(self._alive_at_s) == RUN_S and time_s - self._alive_at_s[0] < RUN_WITHIN_S
        if has_run or self._intervals_s >= RUN_WITHOUT_ECG_S:
            self._wild_s, self._removed_s = -math.inf, math.inf
        is_handled = time_s - self._wild_s <= SWING_EXPLAINS_S
        if is_handled and not is_alive and silent_s >= NO_HEARTBEAT_S:
            self._removed_s = min(self._removed_s, time_s)
        return Wear.REMOVED if self._removed_s <= time_s else Wear.HANDLED if is_handled else Wear.ON

    def _is_wild(self, second: EcgSecond) -> bool:
        if second.state is EcgState.OFF_BODY or second.swing_uv <= WILD_FLOOR_UV:
            return second.state is EcgState.OFF_BODY
        return second.swing_uv > WILD_FACTOR * statistics.median(self._usual_uv or [USUAL_UNTIL_KNOWN_UV])
