"""What a user may say about a recording, and what each kind of file offers."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Protocol

from sensors.files.errors import RecordingError
from sensors.files.limits import MOST_LEADS, MS_PER_UNIT, RATE_RANGE_HZ, UNIT_WORDS
from sensors.readings import Reading

UNIT_SUFFIX = r"(_?(uv|μv|mv|v))?"
_NOT_A_LEAD = "quality|status|time|index|seq|accel|gyro|_mag_|batt|resp|marker"
# In order of preference. Beats are clearest in lead II.
LEAD_NAMES = tuple(
    re.compile(pattern + UNIT_SUFFIX)
    for pattern in (
        r"(((e[ck]g|lead)_?)?(ml)?ii|.*ecg_ll_ra.*?)",
        rf"(?!.*({_NOT_A_LEAD}))(.*_)?e[ck]g(?!.*(hr|rate|bpm|rr)).*?",
        r"(lead_?)?((ml)?(i|iii)|av[rlf]|(v|mcl|cm|cc)\d|v[xyz])",
        r"lead_?\w{1,3}?",
    )
)


@dataclass(frozen=True)
class Options:
    rate_hz: float | None = None
    unit: str | None = None  # in lower case
    leads: Sequence[str] = ()  # names, or numbers from 1
    time_column: str | None = None  # likewise
    rr_column: str | None = None
    member: str | None = None  # of a zip
    oximetry: bool = False  # only the oxygen is wanted

    def refuse_for_intervals(self, path: Path) -> None:
        if self.rate_hz or self.leads or (self.unit and self.unit not in MS_PER_UNIT):
            problem = "holds intervals, so leave out --rate and --leads, and --unit must be ms or s"
            raise RecordingError(path, problem)


class Content(Protocol):
    """An open recording of any kind. It may have a `description` of what was read as what.

    An oximeter's own says `has_heart = False`.
    """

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
    return re.sub(
        r"_([uμmn])_([vs])$",
        r"_\1\2",
        "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).lower())),
    )


def choose_leads(path: Path, names: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Those wanted or, failing any, the one whose name best suggests an ECG, if there is one."""
    plain = [plain_name(name) for name in names]
    if not wanted:
        return [i for pattern in LEAD_NAMES for i, name in enumerate(plain) if pattern.fullmatch(name)][:1]
    if len(wanted) > MOST_LEADS:
        raise RecordingError(path, f"at most {MOST_LEADS} leads can be used; name fewer in --leads")
    return [find_column(path, names, lead, "--leads") for lead in wanted]


def find_column(path: Path, names: Sequence[str], wanted: str, flag: str) -> int:
    """By its name, with or without its unit, or by its number from 1."""
    pattern, plain = re.escape(plain_name(wanted)), [plain_name(name) for name in names]
    found = [
        i
        for suffix in ("", f"_?({'|'.join(UNIT_WORDS)})")
        for i, name in enumerate(plain)
        if name and re.fullmatch(pattern + suffix, name)
    ]
    if not (found := found or [i for i in range(len(names)) if wanted.strip() == str(i + 1)]):
        kind = "lead" if flag == "--leads" else "column"
        raise RecordingError(path, f"has no {kind} {wanted!r}; give {flag} from: {listed(names)}")
    return found[0]


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(name[:60])[1:-1] for name in names[:40] if name) or "its columns' numbers"


def checked_rate_hz(path: Path, rate_hz: float, remedy: str = "record at another rate") -> float:
    if not RATE_RANGE_HZ[0] * 0.98 <= rate_hz <= RATE_RANGE_HZ[1] * 1.02:
        problem = "its rate of {:.5g} Hz is outside {} to {:,} Hz".format(rate_hz, *RATE_RANGE_HZ)
        raise RecordingError(path, f"{problem}; {remedy}")
    return rate_hz
