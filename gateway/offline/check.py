"""One line of what `heartgate doctor` says."""

from typing import Literal, NamedTuple


class Check(NamedTuple):
    verdict: Literal["ok", "note", "PROBLEM"]
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.verdict:8} {self.subject}: {self.text}"
