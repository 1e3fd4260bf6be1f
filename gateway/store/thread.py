"""Keeps the database's one writer off the event loop."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import ParamSpec, Self, TypeVar

from sqlite_utils import Database

from gateway.store.database import describe_failure, open_for_writing

P = ParamSpec("P")
T = TypeVar("T")


class StoreThread:
    """Calls run one at a time, in order. Each caller waits for its own, which bounds the queue."""

    db: Database  # to be touched only inside `call`

    def __init__(self, path: Path) -> None:
        self._path = path
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="store")
        self._resources = ExitStack()

    async def __aenter__(self) -> Self:
        try:
            self.db = await self.call(lambda: self._resources.enter_context(open_for_writing(self._path)))
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            await self.call(self._resources.close)
        finally:
            self._executor.shutdown(wait=False)

    async def call(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        work = asyncio.wrap_future(self._executor.submit(partial(function, *args, **kwargs)))
        try:
            return await asyncio.shield(work)  # a write that was asked for is done, even if the asker stops
        except sqlite3.Error as error:
            raise describe_failure(self._path, error) from error
