"""Keeps the bond that an H10's raw streams need."""

import logging
import math
from collections.abc import Callable

from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from sensors.ble.failures import describe_failure
from sensors.ble.finder import on_bluez
from sensors.ble.timing import Timing, within

log = logging.getLogger(__name__)


class Bond:
    """Other systems than BlueZ bond by themselves when a strap asks."""

    def __init__(self, timing: Timing, clock: Callable[[], float]) -> None:
        self._timing, self._clock = timing, clock
        self._failed_s = self._discarded_s = -math.inf

    async def exists(self, device: BLEDevice) -> bool:
        bluez = on_bluez(device)
        return bluez is not None and await within(self._timing.call_s, bluez.has("Paired"))

    async def make(self, device: BLEDevice) -> None:
        """Failing is no error, as older firmware needs no bond; and it is not tried on every reconnection."""
        bluez = on_bluez(device)
        if bluez is None or self._clock() - self._failed_s < self._timing.first_step_up_s:
            return
        if await self.exists(device):
            return
        try:
            await within(self._timing.pair_s, bluez.pair())
            log.info("Bonded with the strap")
        except (BleakError, TimeoutError) as error:
            self._failed_s = self._clock()
            log.warning("Could not bond with the strap: %s", describe_failure(error))

    async def may_be_stale(self, device: BLEDevice) -> bool:
        """Discarding is a last resort, so one that did not help is not soon repeated."""
        return self._clock() - self._discarded_s > self._timing.first_step_up_s and await self.exists(device)

    async def discard(self, device: BLEDevice) -> None:
        if bluez := on_bluez(device):
            log.warning("The strap no longer honours its bond; making a new one")
            self._discarded_s, self._failed_s = self._clock(), -math.inf
            await within(self._timing.call_s, bluez.forget())
