"""Finds the configured strap among whatever advertises."""

from bleak import BleakScanner
from bleak.backends.device import BLEDevice

SCAN_S = 15.0


def is_strap(strap_id: str, address: str, name: str | None) -> bool:
    """By address, whole name, or the id that ends the name; never by a part that others share."""
    name = (name or "").strip().casefold()
    last_word = name.rpartition(" ")[2]
    serial = last_word if len(last_word) >= 6 and any(map(str.isdigit, last_word)) else None
    return strap_id.strip().casefold() in {address.casefold(), name or None, serial}


async def find_strap(strap_id: str) -> BLEDevice | None:
    return await BleakScanner.find_device_by_filter(
        lambda device, advertisement: is_strap(strap_id, device.address, advertisement.local_name), SCAN_S
    )
