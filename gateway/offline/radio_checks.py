"""What `heartgate doctor` looks at on a machine with a radio of its own."""

from gateway.offline.check import Check
from gateway.settings.sections import Settings
from sensors.ble.adapters import choose_adapter, list_adapters
from sensors.ble.companion import companions_of
from sensors.ble.failures import describe_failure
from sensors.ble.finder import Finder, on_bluez
from sensors.ble.timing import Timing, within
from sensors.strap.profile import profile_named

TIMING = Timing()


async def check_radio(settings: Settings) -> list[Check]:
    try:
        return [*await _adapters(settings.adapter), *await _strap(settings), *await _companions(settings)]
    except Exception as error:  # bleak and D-Bus raise many kinds
        return [Check("PROBLEM", "adapter", describe_failure(error))]


async def _adapters(wanted: str | None) -> list[Check]:
    if (adapters := await within(TIMING.call_s, list_adapters())) is None:
        return [Check("ok", "adapter", "the system's own")]
    chosen = choose_adapter(adapters, wanted)
    checks = [Check("ok", "adapter", f"{chosen} is used")]
    for other in (each for each in adapters if each is not chosen):
        advice = other.problem or f'to use it, set adapter = "{other.address}"'
        checks.append(Check("note", "adapter", f"there is also {other}; {advice}"))
    if len(adapters) > 1 and wanted == chosen.name:
        advice = f'{wanted} may be another after a restart; set adapter = "{chosen.address}"'
        checks.append(Check("note", "adapter", advice))
    return checks


async def _strap(settings: Settings) -> list[Check]:
    finder = Finder(settings.adapter, TIMING)
    if not settings.device:
        await finder.candidates(0.5)
        return [Check("PROBLEM", "strap", "none is named; set `device` to an id from `heartgate scan`")]
    if (device := await finder.find(settings.device)) is None:
        remedy = "wet it, put it on, and close any app that is connected to it"
        return [Check("PROBLEM", "strap", f"{settings.device} was not heard; {remedy}")]
    if (bluez := on_bluez(device)) is not None and await within(TIMING.call_s, bluez.has("Paired")):
        bond = Check("ok", "bond", "made")
    elif (profile := profile_named(device.name)) and not profile.needs_bond:
        bond = Check("ok", "bond", f"a {profile.name} needs none")
    else:
        bond = Check("note", "bond", "none yet; `run` makes one if it is needed")
    return [Check("ok", "strap", f"{settings.device} is in range"), bond]


async def _companions(settings: Settings) -> list[Check]:
    """One that is missing is only a note, as the strap is watched without it."""
    checks = []
    for sensor, device_id in settings.sensors.items():
        if not companions_of(sensor):
            checks.append(
                Check("PROBLEM", sensor, "heartgate knows no such sensor; `heartgate scan` names its kind")
            )
        elif await Finder(settings.adapter, TIMING).find(device_id):
            checks.append(Check("ok", sensor, f"{device_id} is in range"))
        else:
            checks.append(
                Check("note", sensor, f"{device_id} was not heard; put it on, and close its own app")
            )
    return checks
