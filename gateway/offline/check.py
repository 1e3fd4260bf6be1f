"""One line of what `heartgate doctor` says."""

from typing import Literal, NamedTuple


class Check(NamedTuple):
    verdict: Literal["ok", "note", "PROBLEM"]
    subject: str
    text: str
