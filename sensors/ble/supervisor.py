"""Connects again and again, and learns from how each connection ended."""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import Callable

from bleak.backends.device import BLEDevice
from bleak.exc import BleakError

from sensors.ble.bond import Bond
from sensors.ble.client import Pairing, StaleBondError
from sensors.ble.connection import RELEASED, Connection, NotAStrapError
from sensors.ble.failures import describe_failure, is_radio_failure
from sensors.ble.finder import Finder, on_bluez
from sensors.ble.gatt_client import GattClient
from sensors.ble.stream_fallback import StreamFallback
from sensors.ble.timing import Timing, within
from sensors.strap.events import LinkChange, LinkEvent
from sensors.strap.profile import profile_named

FAILURES_BEFORE_ADVICE = 10
ADVICE = "this keeps happening, so restart Bluetooth, or use a USB adapter away from the Wi-Fi"
SAME_LIFETIME_S = 2.0

log = logging.getLogger(__name__)


class Supervisor:
    """Keeps one strap connected for as long as it runs."""

    def __init__(
        self,
        strap_id: str,
        finder: Finder,
        timing: Timing,
        clock: Callable[[], float],
        report: Callable[[LinkEvent], None],
        ecg_rate_hz: int | None = None,
    ) -> None:
        self._ecg_rate_hz = ecg_rate_hz
        self._strap_id, self._timing, self._clock, self._report = strap_id, timing, clock, report
        self._finder, self._fallback, self._bond = (
            finder,
            StreamFallback(timing, clock),
            Bond(timing, clock),
        )
        self.release = asyncio.Event()
        self._failures = 0
        self._retry_s = timing.first_retry_s
        self._lifetimes_s: deque[float] = deque(maxlen=3)

    async def run(self) -> None:
        while True:
            try:
                problem = await self._attempt()
                self._failures = 0
            except Exception as error:  # bleak and D-Bus raise many kinds, and none may end the night
                log.debug("Bluetooth failed", exc_info=True)
                self._failures += 1
                problem = describe_failure(error) + f"; {ADVICE}" * (self._failures >= FAILURES_BEFORE_ADVICE)
            self._report(LinkChange(self._clock(), connected=False, problem=problem))
            await asyncio.sleep(self._timing.rest_s if problem == RELEASED else self._retry_s)
            self._retry_s = min(2 * self._retry_s, self._timing.last_retry_s)

    async def _attempt(self) -> str:
        device = await self._finder.find(self._strap_id)
        if device is None:
            self._retry_s = self._timing.first_retry_s  # the scan was the wait
            return f"strap {self._strap_id} is out of range, asleep, or held by another device"
        # A newer H10 hangs up on an unbonded host too soon for it to discover that there is PMD.
        if _bonds(device):
            await self._bond.make(device)
        client = GattClient(device, self._bond, self._timing, self._clock, self._report)
        connection = Connection(client, self._fallback, self._ecg_rate_hz)
        try:
            problem = await connection.run(self.release)
        except StaleBondError:
            await self._bond.discard(device)
            return "the strap's bond is being renewed"
        except NotAStrapError:
            return f"{self._strap_id} has no heart-rate service, so it is not a strap"
        except Exception as error:
            await self._clear(device)
            await self._learn(connection, device, error)
            raise
        await self._learn(connection, device)
        return problem

    async def _clear(self, device: BLEDevice) -> None:
        """BlueZ keeps a dead client's attempt, and answers InProgress to everyone else until it is ended."""
        if bluez := on_bluez(device):
            with contextlib.suppress(Exception):
                await within(self._timing.goodbye_s, bluez.disconnect())

    async def _learn(self, connection: Connection, device: BLEDevice, error: Exception | None = None) -> None:
        is_mute, began_s = not connection.client.heard_s, connection.connected_s
        if not is_mute:
            self._retry_s = self._timing.first_retry_s
        is_hang_up = connection.was_dropped and is_mute and not is_radio_failure(error)
        await self._bond.note_ending(device, is_hang_up)
        if not connection.was_dropped:
            return
        lifetime_s = 0.0 if began_s is None else self._clock() - began_s
        is_early = is_mute or lifetime_s < self._timing.hang_up_s
        if is_early and _bonds(device) and not await self._has_bond(device):
            self._bond.is_needed = True
            if self._bond.last_failure is Pairing.RADIO_FAILED:
                return  # the streams are not to blame
        if began_s is not None:
            self._fallback.link_dropped(lifetime_s, connection.tried_streams)
            self._log_lifetime(lifetime_s)

    async def _has_bond(self, device: BLEDevice) -> bool:
        with contextlib.suppress(BleakError):  # BlueZ soon forgets a device that has none
            return await self._bond.exists(device)
        return False

    def _log_lifetime(self, lifetime_s: float) -> None:
        log.info("The link lasted %.0f s", lifetime_s)
        self._lifetimes_s.append(lifetime_s)
        is_full = len(self._lifetimes_s) == self._lifetimes_s.maxlen
        if is_full and max(self._lifetimes_s) - min(self._lifetimes_s) < SAME_LIFETIME_S:
            self._lifetimes_s.clear()
            log.warning(
                "The link keeps ending after %.0f s; `sudo btmon` shows which side ends it, and why",
                lifetime_s,
            )


def _bonds(device: BLEDevice) -> bool:
    profile = profile_named(device.name)
    return profile is not None and profile.needs_bond
