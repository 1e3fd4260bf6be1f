"""Whether this machine's clock has been set. A Pi has none of its own, and starts where it left off."""

import os
import subprocess
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from gateway.settings.values import EARLIEST_YEAR

ROOT = Path("/")
AGREES_WITHIN_S = 300


def is_clock_set() -> bool:
    """It may wait 5 s for systemd. The kernel knows too, but the service's unit forbids asking it."""
    if datetime.now(UTC).year < EARLIEST_YEAR:
        return False
    if (ROOT / "run/systemd/timesync/synchronized").exists() or _has_running_clock():
        return True
    command = ["timedatectl", "show", "-P", "NTPSynchronized"]
    environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}  # it is ours
    with suppress(OSError, subprocess.SubprocessError):
        said = subprocess.run(command, capture_output=True, timeout=5, check=True, env=environment).stdout
        return said.strip() == b"yes"
    return not (ROOT / "run/systemd/system").exists()  # a phone or a desktop keeps its own time


def _has_running_clock() -> bool:
    """One with a battery. Without, it starts at 1970, and so disagrees with the time that was restored."""
    for clock in ROOT.glob("sys/class/rtc/*/since_epoch"):
        with suppress(OSError, ValueError):
            if abs(int(clock.read_text()) - time.time()) < AGREES_WITHIN_S:
                return True
    return False
