"""Keeps one failure from stopping the rest. Every stage of the chain, and every model in one, is held so."""

import logging
from collections.abc import Callable
from types import TracebackType
from typing import Generic, TypeVar

T = TypeVar("T")
Result = TypeVar("Result")
OnFailure = Callable[[str], None]  # is told the name of what failed

log = logging.getLogger(__name__)


class Stage(Generic[T]):
    """`with stage as model:` ends early if the model throws, and the next use gets a new one."""

    def __init__(self, name: str, make: Callable[[], T], on_failure: OnFailure) -> None:
        self._name, self._make, self._on_failure = name, make, on_failure
        self._failures = 0
        self.model = make()

    def restart(self) -> None:
        self.model = self._make()

    def run(self, use: Callable[[T], Result], unknown: Result) -> Result:
        with self as model:
            return use(model)
        return unknown

    def __enter__(self) -> T:
        return self.model

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> bool:
        if not isinstance(error, Exception):
            return False
        self._failures += 1
        if self._failures.bit_count() == 1:  # the 1st, 2nd, 4th...: a lasting failure cannot fill the log
            log.error("%s failed, and starts afresh", self._name.capitalize(), exc_info=error)
        self._on_failure(self._name)
        self.restart()
        return True
