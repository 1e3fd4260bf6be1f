"""Signs in the ECG that the strap has left the body. A flat line alone is not one."""

import math
import statistics
from collections import deque

WILD_FACTOR = 3.0  # a swing this many times the usual is a hand or a lifted electrode, not a heart
WILD_FLOOR_UV = 2500.0
USUAL_UNTIL_KNOWN_UV = 2000.0
WILD_BEFORE_LAST_BEAT_S = 3.0
QUIET_ONSET_S = 6  # beats gone for this long without a wild swing: a later one is the fall, or the carer
NO_BEATS_S = 5.0
STRAP_FINDS_NOTHING_S = 10.0


class RemovalMonitor:
    def __init__(self) -> None:
        self._usual_uv: deque[float] = deque(maxlen=15)
        self._quiet_s = 0
        self._wild_s = self._good_beat_s = -math.inf
        self.was_handled = False  # good beats ended in wild swings
        self.is_removed = False  # and since then neither we nor the strap can find a heart

    def on_good_beat(self, time_s: float) -> None:
        self._good_beat_s, self._quiet_s = time_s, 0
        self.is_removed = False

    def on_second(
        self, time_s: float, swing_uv: float | None, silence_s: float, strap_silence_s: float
    ) -> None:
        if swing_uv is not None:
            if self._is_wild(swing_uv) and self._quiet_s < QUIET_ONSET_S:
                self._wild_s = time_s
            if time_s - self._good_beat_s <= 1:
                self._usual_uv.append(swing_uv)
        self.was_handled = self._wild_s > self._good_beat_s - WILD_BEFORE_LAST_BEAT_S
        if not self.was_handled and self._good_beat_s > 0:
            self._quiet_s = max(self._quiet_s, int(silence_s))
        # A convulsion is wild too, but leaves beats for one detector or the other.
        finds_no_heart = silence_s > NO_BEATS_S or strap_silence_s > STRAP_FINDS_NOTHING_S
        is_good = time_s - self._good_beat_s < NO_BEATS_S
        self.is_removed |= swing_uv is not None and self.was_handled and finds_no_heart and not is_good

    def _is_wild(self, swing_uv: float) -> bool:
        if swing_uv <= WILD_FLOOR_UV:
            return False
        return swing_uv > WILD_FACTOR * statistics.median(self._usual_uv or [USUAL_UNTIL_KNOWN_UV])
