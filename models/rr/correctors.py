"""The kinds of RR correction that a user can choose between."""

from collections.abc import Callable
from typing import Protocol

from models.beats.beat import Beat
from models.rr.corrector import RrCorrector
from models.rr.series import Result
from models.rr.source_corrector import SourceCorrector


class Corrector(Protocol):
    def push(self, beat: Beat) -> list[Result]: ...

    def flush(self) -> list[Result]: ...


CORRECTORS: dict[str, Callable[[], Corrector]] = {"adaptive": RrCorrector, "source": SourceCorrector}
