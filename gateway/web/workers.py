"""Work off the event loop."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from gateway.web.access import RefusalError

T = TypeVar("T")


class Workers:
    """Off the event loop, with so many requests at most."""

    def __init__(self, threads: int, most: int) -> None:
        self._executor, self._room = ThreadPoolExecutor(threads, thread_name_prefix="web"), most

    @contextmanager
    def place(self) -> Iterator[None]:
        if not self._room:
            raise RefusalError(503, "too many requests are waiting; try again shortly")
        self._room -= 1
        try:
            yield
        finally:
            self._room += 1

    async def do(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._executor.submit(work))

    async def run(self, work: Callable[[], T]) -> T:
        with self.place():
            return await self.do(work)
