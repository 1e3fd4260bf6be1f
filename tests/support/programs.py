"""Finding and running the programs that tests need."""

import asyncio
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from benchmarks.programs import find_program

HEARTGATE = [sys.executable, "-m", "gateway"]
PATIENCE_S = 60  # only so that a failing test ends; nothing here measures speed


def require(program):
    try:
        return find_program(program)
    except FileNotFoundError as error:
        return (pytest.fail if os.environ.get("HEARTGATE_NO_SKIP") == "1" else pytest.skip)(str(error))


def heartgate(*arguments, check=True):
    done = subprocess.run(
        [*HEARTGATE, *map(str, arguments)], capture_output=True, text=True, timeout=300, input=""
    )
    assert not check or done.returncode == 0, done.stderr
    return done


@contextmanager
def replaying(*arguments, **options):
    with subprocess.Popen([*HEARTGATE, "run", "--replay", *map(str, arguments)], **options) as gateway:
        try:
            yield gateway
        finally:
            gateway.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


async def eventually(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not (result := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.005)
    return result


def write_switch(folder, **parts):
    """A radio's, as the kernel shows it."""
    folder.mkdir(parents=True)
    for name, value in ({"type": "bluetooth", "name": "hci0", "soft": 0, "hard": 0} | parts).items():
        (folder / name).write_text(f"{value}\n")
