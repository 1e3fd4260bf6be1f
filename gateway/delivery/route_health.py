"""Which routes to a carer are lost, and whether any to a phone is left."""

from collections.abc import Sequence
from typing import NamedTuple

from gateway.alerts.inputs import NO_ROUTE

LOST_AFTER_S = 10.0  # a reconnection takes less
MOST_TIMES = 100


class Route(NamedTuple):
    key: str
    reaches_phone: bool  # of the first contact
    is_failing: bool


class RouteHealth:
    def __init__(self) -> None:
        self._failing_since_s: dict[str, float] = {}
        self._has_none, self._times = False, 0

    def lost(self, routes: Sequence[Route], now_s: float) -> tuple[str, ...]:
        """Their keys and, if none to a phone is left, a name for this time that it has come to that."""
        since_s = self._failing_since_s = {
            each.key: self._failing_since_s.get(each.key, now_s) for each in routes if each.is_failing
        }
        lost = tuple(key for key in since_s if now_s - since_s[key] >= LOST_AFTER_S)
        to_phones = {each.key for each in routes if each.reaches_phone}
        had_none, self._has_none = self._has_none, bool(to_phones and to_phones <= {*lost})
        self._times = min(MOST_TIMES, self._times + (self._has_none and not had_none))
        return lost + (f"{NO_ROUTE} {self._times}",) * self._has_none
