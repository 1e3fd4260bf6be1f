"""This machine's Bluetooth adapters, and the choice of one."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sensors.ble.client import LinkError

SWITCHES, DEVICES = Path("/sys/class/rfkill"), Path("/sys/class/bluetooth")
NO_ADAPTER = "there is no Bluetooth adapter (plug one in)"
OFF = "Bluetooth is off (try `bluetoothctl power on`)"
BLOCKED = "Bluetooth is blocked (run `sudo rfkill unblock bluetooth`)"
SWITCHED_OFF = "Bluetooth is blocked by a switch on the machine (turn it on)"


@dataclass(frozen=True, slots=True)
class Adapter:
    name: str  # such as hci0. It may be another's after a restart
    address: str
    hardware: str
    problem: str | None

    def __str__(self) -> str:
        return f"{self.address} ({self.name})"


async def list_adapters() -> list[Adapter] | None:
    """By address. None where Bluetooth is not BlueZ."""
    if sys.platform != "linux":
        return None
    from sensors.ble.bluez import adapter_properties

    adapters = [
        Adapter(name, properties.get("Address", ""), _hardware(name), _problem(name, properties))
        for name, properties in (await adapter_properties()).items()
    ]
    return sorted(adapters, key=lambda each: (each.address, each.name))


def choose_adapter(adapters: list[Adapter], wanted: str | None) -> Adapter:
    """A bond belongs to an adapter, so with none named it is the same one after every restart."""
    fitting = [each for each in adapters if not wanted or wanted.upper() in (each.name.upper(), each.address)]
    if working := [each for each in fitting if not each.problem]:
        return working[0]
    if fitting:
        raise LinkError(fitting[0].problem)
    if adapters:
        raise LinkError(f"there is no Bluetooth adapter {wanted}, only {' and '.join(map(str, adapters))}")
    raise LinkError(_block(None) or NO_ADAPTER)


def _hardware(name: str) -> str:
    """Its bus and its maker's numbers."""
    with suppress(OSError):
        return (DEVICES / name / "device/modalias").read_text().strip()
    return "of unknown make"


def _problem(name: str, properties: dict[str, object]) -> str | None:
    if properties.get("Powered"):
        return None
    return _block(name) or (BLOCKED if properties.get("PowerState") == "off-blocked" else OFF)


def _block(name: str | None) -> str | None:
    """From the kernel, as an older BlueZ shows a blocked adapter as merely off."""
    for switch in SWITCHES.glob("rfkill*"):
        with suppress(OSError):
            kind, owner, soft, hard = (
                (switch / part).read_text().strip() for part in ("type", "name", "soft", "hard")
            )
            if kind == "bluetooth" and name in (None, owner) and "1" in (soft, hard):
                return SWITCHED_OFF if hard == "1" else BLOCKED
    return None
