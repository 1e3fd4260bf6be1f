"""Keeps the bond that an H10's raw streams need."""

import logging
import math
from collections.abc import Callable

from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from sensors.ble.client import Pairing
from sensors.ble.failures import describe_failure, is_refusal_to_pair
from sensors.ble.finder import on_bluez
from sensors.ble.timing import Timing, within

# A strap that has lost the bond may only hang up, as a bad radio does. So it must keep on, from near.
STALE_HANG_UPS, STALE_FOR_S, NEAR_DBM = 6, 60.0, -85

log = logging.getLogger(__name__)


class Bond:
    """Other systems than BlueZ bond by themselves when a strap asks."""

    def __init__(self, timing: Timing, clock: Callable[[], float]) -> None:
        self._timing, self._clock = timing, clock
        self._failed_s = self._discarded_s = -math.inf
        self._hang_ups, self._first_hang_up_s = 0, 0.0
        self.last_failure = Pairing.REFUSED
        self.is_needed = False  # the strap has shown that it does not work without one

    async def exists(self, device: BLEDevice) -> bool:
        bluez = on_bluez(device)
        return bluez is not None and await within(self._timing.call_s, bluez.has("Paired"))

    async def make(self, device: BLEDevice) -> Pairing:
        """Failing is no error, as older firmware needs no bond."""
        if (bluez := on_bluez(device)) is None or await self.exists(device):
            return Pairing.NOTHING_TO_DO
        if self._clock() - self._failed_s < self._pause_s():
            return self.last_failure
        try:
            await within(self._timing.pair_s, bluez.pair())
        except (BleakError, TimeoutError) as error:
            self._failed_s = self._clock()
            self.last_failure = Pairing.REFUSED if is_refusal_to_pair(error) else Pairing.RADIO_FAILED
            log.warning("Could not bond with the strap: %s", describe_failure(error))
            return self.last_failure
        log.info("Bonded with the strap")
        return Pairing.MADE

    def _pause_s(self) -> float:
        """An attempt can cost 20 s of watching, so it is repeated soon only for a strap that insists."""
        if not self.is_needed:
            return self._timing.first_step_up_s
        return self._timing.refused_pair_s if self.last_failure is Pairing.REFUSED else 0.0

    async def may_be_stale(self, device: BLEDevice) -> bool:
        """Discarding is a last resort, so one that did not help is not soon repeated."""
        return self._clock() - self._discarded_s > self._timing.first_step_up_s and await self.exists(device)

    async def note_ending(self, device: BLEDevice, is_hang_up: bool) -> None:
        """`is_hang_up`: the connection was made, and ended before its first packet."""
        signal_dbm = device.details.get("props", {}).get("RSSI", 0) if on_bluez(device) else 0
        self._hang_ups = self._hang_ups + 1 if is_hang_up and signal_dbm > NEAR_DBM else 0
        if self._hang_ups == 1:
            self._first_hang_up_s = self._clock()
        has_lasted = self._hang_ups >= STALE_HANG_UPS and self._clock() - self._first_hang_up_s >= STALE_FOR_S
        if has_lasted and await self.may_be_stale(device):
            await self.discard(device)

    async def discard(self, device: BLEDevice) -> None:
        if bluez := on_bluez(device):
            log.warning("The strap no longer honours its bond; making a new one")
            self._discarded_s, self._failed_s = self._clock(), -math.inf
            self._hang_ups, self.is_needed = 0, True
            await within(self._timing.call_s, bluez.forget())
