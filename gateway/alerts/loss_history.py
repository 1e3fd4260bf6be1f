"""Remembers when the heartbeat could not be watched."""

from collections import deque

from gateway.alerts.inputs import Losses
from models.pulse import STALE_S
from sensors.readings import StrapState

REMEMBERED_S = 15 * 60
MOST_OF_ONE_S = 180  # a longer loss rings by itself, and is no sign of many
MUTE_S = 15  # in one connection. A dead link passes for a live one for up to 13 s
MUTE_IN_ALL_S = 30  # the link hangs up on a strap that sends nothing, and connects again
NO_LOSSES = Losses()


class LossHistory:
    """Gives each second's `Losses`."""

    def __init__(self) -> None:
        self._ended_s: deque[tuple[float, float]] = deque(maxlen=REMEMBERED_S // int(STALE_S))
        self._began_s: float | None = None
        self._watched_since_s = 0.0
        self._mute_s = self._mute_in_all_s = 0

    def forget(self, time_s: float) -> Losses:
        """Call every second of a pause: nothing is lost that nobody wanted."""
        self._ended_s.clear()
        self._began_s, self._watched_since_s = None, time_s
        self._mute_s = self._mute_in_all_s = 0
        return NO_LOSSES

    def follow(self, time_s: float, unseen_s: float, is_poor: bool, strap: StrapState | None) -> Losses:
        """Call every second of watching."""
        is_mute = bool(unseen_s and strap and strap.connected)
        self._mute_s = self._mute_s + 1 if is_mute else 0
        self._mute_in_all_s = self._mute_in_all_s + is_mute if unseen_s else 0
        if unseen_s <= STALE_S and not is_poor:
            if self._began_s is not None:
                self._ended_s.append((self._began_s, time_s))
            self._began_s = None
            return NO_LOSSES
        if self._began_s is None:
            self._began_s = max(time_s - unseen_s, self._watched_since_s)
        earliest_s = time_s - REMEMBERED_S
        spans_s = [
            (max(start_s, earliest_s), end_s)
            for start_s, end_s in (*self._ended_s, (self._began_s, time_s))
            if end_s > earliest_s
        ]
        return Losses(
            present_s=time_s - self._began_s,
            number=len(spans_s),
            total_s=sum(min(end_s - start_s, MOST_OF_ONE_S) for start_s, end_s in spans_s),
            since_s=spans_s[0][0],
            is_strap_mute=self._mute_s >= MUTE_S or self._mute_in_all_s >= MUTE_IN_ALL_S,
        )
