"""What a user may say about a recording, and what each kind of file offers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Protocol

from sensors.files.errors import RecordingError
from sensors.files.limits import MOST_LEADS, RATE_RANGE_HZ
from sensors.readings import Reading

UNIT_SUFFIX = r"(_?(uv|μv|mv|v))?"
# In order of preference. Beats are clearest in lead II.
LEAD_NAMES = tuple(
    re.compile(pattern + UNIT_SUFFIX)
    for pattern in (
        r"((e[ck]g|lead)_?)?(ml)?ii",
        r"(.*_)?e[ck]g(?!.*(hr|rate|bpm|rr|quality)).*?",
        r"(lead_?)?((ml)?(i|iii)|av[rlf]|(v|mcl|cm|cc)\d|v[xyz])",
        r"lead_?\w{1,3}?",
    )
)


@dataclass(frozen=True)
class Options:
    rate_hz: float | None = None
    unit: str | None = None  # in lower case
    leads: Sequence[str] = ()  # names, or numbers from 1


class Content(Protocol):
    """An open recording of any kind."""

    @property
    def started(self) -> datetime | None:
        """In UTC, if the file says."""

    @property
    def rate_hz(self) -> float | None:
        """Of its ECG, if it has one."""

    @property
    def share_read(self) -> float: ...

    def __iter__(self) -> Iterator[Reading]: ...


def plain_name(name: str) -> str:
    return re.sub(r"_([uμmn])_([vs])$", r"_\1\2", "_".join(re.findall(r"[^\W_]+", name.lower())))


def choose_leads(path: Path, names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Those wanted or, failing any, the one whose name best suggests an ECG, if there is one."""
    plain = [plain_name(name) for name in names]
    if not wanted:
        return [i for pattern in LEAD_NAMES for i, name in enumerate(plain) if pattern.fullmatch(name)][:1]
    if len(wanted) > MOST_LEADS:
        raise RecordingError(path, f"at most {MOST_LEADS} leads can be used; name fewer in --leads")
    chosen = []
    for lead in map(plain_name, wanted):
        found = [i for i, name in enumerate(plain) if re.fullmatch(re.escape(lead) + UNIT_SUFFIX, name)]
        if not (found := found or [i for i in range(len(names)) if lead == str(i + 1)]):
            raise RecordingError(path, f"has no lead {lead!r}; give --leads from: {listed(names)}")
        chosen.append(found[0])
    return chosen


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name)[1:-1] for name in names[:40]) or "its columns' numbers"


def checked_rate_hz(path: Path, rate_hz: float) -> float:
    if not RATE_RANGE_HZ[0] * 0.98 <= rate_hz <= RATE_RANGE_HZ[1] * 1.02:
        problem = "its rate of {:.4g} Hz is outside {} to {} Hz; if its times are wrong, give --rate"
        raise RecordingError(path, problem.format(rate_hz, *RATE_RANGE_HZ))
    return rate_hz
