"""What `heartgate doctor` looks at on a machine with a radio of its own."""

from gateway.offline.check import Check
from gateway.settings.sections import Settings
from sensors.ble.failures import describe_failure
from sensors.ble.finder import Finder, on_bluez
from sensors.ble.timing import Timing, within


async def check_radio(settings: Settings) -> list[Check]:
    timing = Timing()
    finder, adapter = (
        Finder(settings.adapter, timing),
        Check("ok", "adapter", settings.adapter or "one is on"),
    )
    try:
        if not settings.device:
            await finder.candidates(0.5)
            return [
                adapter,
                Check("PROBLEM", "strap", "none is named; set `device` to an id from `heartgate scan`"),
            ]
        if (device := await finder.find(settings.device)) is None:
            remedy = "wet it, put it on, and close any app that is connected to it"
            return [adapter, Check("PROBLEM", "strap", f"{settings.device} was not heard; {remedy}")]
        is_bonded = (bluez := on_bluez(device)) is not None and await within(
            timing.call_s, bluez.has("Paired")
        )
    except Exception as error:  # bleak and D-Bus raise many kinds
        return [Check("PROBLEM", "adapter", describe_failure(error))]
    bond = (
        Check("ok", "bond", "made")
        if is_bonded
        else Check("note", "bond", "none yet; `run` makes one if it is needed")
    )
    return [adapter, Check("ok", "strap", f"{settings.device} is in range"), bond]
