"""What a command that runs for long does with its process: its size, its log and its signals."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gateway.settings.default_paths import is_termux

if TYPE_CHECKING:
    import asyncio


def trim() -> None:
    """Call before numpy or sqlite-utils is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and idle threads spin
    gc.set_threshold(20_000)  # we make many small objects, and few cycles
    if "pandas" not in sys.modules:  # sqlite-utils would load it wherever it is installed, for nothing
        sys.modules["pandas"] = None  # type: ignore[assignment]
        try:
            import sqlite_utils  # noqa: F401
        finally:
            del sys.modules["pandas"]


def log_as_a_service() -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S", force=True)
    for package in ("gateway", "sensors"):
        logging.getLogger(package).setLevel(logging.INFO)


@contextmanager
def wake_lock() -> Iterator[None]:
    """Without it, Android stops Termux soon after the screen goes off."""
    if is_termux() and not _succeeds("termux-wake-lock"):
        logging.getLogger(__name__).error("No wake lock is held, so Android may stop the gateway")
    yield
    if is_termux():
        _succeeds("termux-wake-unlock")


def _succeeds(program: str) -> bool:
    import subprocess

    try:
        return not subprocess.run([program], stdout=subprocess.DEVNULL, timeout=20, check=False).returncode
    except (OSError, subprocess.TimeoutExpired):
        return False


def run_until_signal(work: Callable[["asyncio.Event"], Awaitable[None]]) -> None:
    import asyncio  # a third of the time that `--help` would take

    async def supervised() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await work(stop)

    gc.freeze()  # or each full collection would walk every imported module, and stall the loop
    asyncio.run(supervised())
