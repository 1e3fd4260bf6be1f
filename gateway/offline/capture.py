"""Listens to the strap for a short while, and keeps what it sent as it came."""

from contextlib import aclosing, suppress

from gateway.errors import GatewayError
from gateway.settings.sections import Settings
from gateway.store.database import is_being_written
from sensors.ble.finder import Finder
from sensors.ble.link import StrapLink
from sensors.ble.timing import Timing
from sensors.readings import Reading
from sensors.strap.capture import event_line
from sensors.strap.events import Notification

CONNECTING_S = 90.0
MOST_EVENTS = 60_000


async def check_may_listen(settings: Settings) -> None:
    """A machine has one link to a strap, so letting go afterwards would end anyone else's watching."""
    if settings.relay or not settings.device:
        raise GatewayError("--listen needs a strap on this machine's own radio; set `device`, and no `relay`")
    if is_being_written(settings.database_path()):
        raise GatewayError("--listen would take the strap from the gateway that is running; stop that first")
    address = None
    with suppress(Exception):  # D-Bus raises many kinds, and a check names the one
        held = await Finder(settings.adapter, Timing()).connected_here(settings.device)
        address = held and held.address
    if address:
        remedy = f"stop what is using it, or run `bluetoothctl disconnect {address}`"
        raise GatewayError(f"--listen cannot have the strap, as it is connected here already; {remedy}")


async def capture(settings: Settings, seconds: float) -> list[str]:
    """The time counts from the first packet. If none comes, the failed attempts are what is kept."""
    link = StrapLink(settings.device or "", settings.adapter, ecg_rate_hz=settings.ecg_rate_hz)
    lines: list[str] = []
    first_s: float | None = None
    async with aclosing(link.events()) as events:
        async for event in events:
            if (
                event.time_s > (CONNECTING_S if first_s is None else first_s + seconds)
                or len(lines) > MOST_EVENTS
            ):
                break
            if first_s is None and isinstance(event, Notification):
                first_s = event.time_s
            if not isinstance(event, Reading):
                lines.append(event_line(event))
    return lines
