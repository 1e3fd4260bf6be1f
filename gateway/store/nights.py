"""A night runs from one local noon to the next, and is named by its evening's date."""

import re
from datetime import date, datetime, time, timedelta

from gateway.errors import GatewayError

DAY = timedelta(days=1)


class NoSuchNightError(GatewayError):
    pass


def night_of(moment: datetime) -> date:
    local = moment.astimezone()
    return local.date() - DAY * (local.hour < 12)


def night_bounds(name: str) -> tuple[datetime, datetime] | None:
    """None for a recording with no date. When the clocks change they are 23 or 25 hours apart."""
    if re.fullmatch(r"session-[0-9a-f]+", name):
        return None
    try:
        evening = date.fromisoformat(name)
        start, end = (datetime.combine(day, time(12)).astimezone() for day in (evening, evening + DAY))
    except (ValueError, OverflowError):
        raise NoSuchNightError(f"{name!r} is no night; give its evening's date, such as 2026-03-01") from None
    return start, end
