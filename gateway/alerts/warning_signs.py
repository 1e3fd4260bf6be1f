"""What makes a later loss of the heartbeat an emergency, and not a strap taken off."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from gateway.alerts.alert import Alert
from gateway.alerts.kinds import RULES
from gateway.alerts.rules.heart import shows_removal
from models.ecg_state.states import EcgState
from sensors.readings import StrapState

if TYPE_CHECKING:  # as in `inputs`
    from models.chain.steps import HeartSigns

COUNTS_FOR_S = 15 * 60
PAUSE_S = 4  # longer than a healthy heart ever waits


class WarningSigns:
    """Remembers the latest sign for a quarter of an hour."""

    def __init__(self) -> None:
        self._sign, self._seen_s = "", -math.inf

    def follow(
        self, time_s: float, heart: "HeartSigns", strap: StrapState | None, active: Iterable[Alert]
    ) -> str | None:
        """Call every second. Gives the latest sign, in words that can follow "after"."""
        if sign := _in_alerts(time_s, heart, active) or _in_signal(heart, strap):
            self._sign, self._seen_s = sign, time_s
        return self._sign if time_s - self._seen_s <= COUNTS_FOR_S else None


def _in_alerts(time_s: float, heart: "HeartSigns", active: Iterable[Alert]) -> str | None:
    """One that stays open only because the signal has gone is no fresh sign."""
    for alert in active:
        if (sign := RULES[alert.kind].warning_sign) and (not heart.unseen_s or time_s - alert.raised_s <= 1):
            return sign
    return None


def _in_signal(heart: "HeartSigns", strap: StrapState | None) -> str | None:
    """A stop and a dangerous rhythm count here and not by their alerts, or each dropout would renew them."""
    if heart.rhythm.run:
        return "a dangerous rhythm"
    if heart.is_convulsing:
        return "a convulsion"
    if heart.is_changing_steeply:
        return "a steep change of heart rate"
    is_pausing = heart.rhythm.state is EcgState.FLAT and heart.rhythm.silent_s >= PAUSE_S
    return "a pause of the heart" if is_pausing and not shows_removal(heart, strap) else None
