"""The text of `doctor --report`. It is for strangers, so only settings known to be harmless are shown."""

import platform
import re
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from gateway.errors import GatewayError
from gateway.offline.check import Check
from gateway.settings.file import read_settings, setting_names
from gateway.settings.sections import Settings
from sensors.ble.timing import Timing, within
from sensors.strap.capture import HEADING, TITLE

PACKAGES = (
    "heartgate",
    "bleak",
    "dbus-fast",
    "aiomqtt",
    "aiohttp",
    "apprise",
    "numpy",
    "scipy",
    "onnxruntime",
)
HARMLESS = re.compile(
    r"device|adapter|ecg_rate_hz|relay|(alerts|analysis|briefing|schedule|storage)\..*|ringing\.(\w+_s|speaker)"
    r"|web\.(enabled|port|https)|sync\.(every_s|allow_http)|mqtt\.discovery_prefix"
)
MASK = "***"
SHORTEST_HIDDEN = 4  # a shorter value would be found in every word


async def bug_report(config: Path | None, checks: Sequence[Check], notifications: Sequence[str]) -> str:
    given: dict[str, Any] = {}
    with suppress(GatewayError):  # a check says why
        given = dict(_flattened(read_settings(config))) if config else {}
    known = set(setting_names(Settings()))
    masked = {
        name: value for name, value in given.items() if not (name in known and HARMLESS.fullmatch(name))
    }
    sections = {
        "## Versions": _versions(),
        "## Adapters": await _adapters(),
        "## Checks": [_without(masked, str(check)) for check in checks],
        "## Settings": [
            f"{name if name in known else MASK} = {_masked(value) if name in masked else value}"
            for name, value in given.items()
        ],
        **({HEADING: notifications} if notifications else {}),
    }
    parts = ("\n".join([heading, *(lines or ["none"])]) for heading, lines in sections.items())
    return "\n\n".join([TITLE, *parts]) + "\n"


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in table.items():
        yield from (
            _flattened(value, f"{prefix}{name}.") if isinstance(value, dict) else [(prefix + name, value)]
        )


def _masked(value: Any) -> str:
    """The kind of an address is kept, as a bug may be that service's."""
    if isinstance(value, list):
        return f"[{', '.join(map(_masked, value))}]"
    kind = re.match(r"[a-z]{2,12}://|file:|env:", str(value))
    return (kind[0] if kind else "") + MASK


def _without(masked: dict[str, Any], text: str) -> str:
    """A check may quote a setting, or the host in one."""
    values = [
        str(each) for value in masked.values() for each in (value if isinstance(value, list) else [value])
    ]
    hosts = [found[1] for each in values if (found := re.match(r"\w+://(?:.*@)?([^/:?]+)", each))]
    for each in sorted({*values, *hosts}, key=len, reverse=True):
        if len(each) >= SHORTEST_HIDDEN:
            text = re.sub(re.escape(each), MASK, text, flags=re.IGNORECASE)
    return text


def _versions() -> list[str]:
    lines = [f"Python {platform.python_version()} on {platform.platform()}"]
    with suppress(OSError, KeyError):
        lines.append(platform.freedesktop_os_release()["PRETTY_NAME"])
    with suppress(OSError):
        lines.append(Path("/proc/device-tree/model").read_text(errors="replace").strip("\0"))
    with suppress(OSError, subprocess.SubprocessError):
        lines.append(subprocess.check_output(["bluetoothctl", "--version"], text=True, timeout=5).strip())
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            lines.append(f"{package} {metadata.version(package)}")
    return lines


async def _adapters() -> list[str]:
    from sensors.ble.adapters import list_adapters

    with suppress(Exception):  # D-Bus raises many kinds, and a check names the one
        adapters = await within(Timing().call_s, list_adapters()) or []
        return [f"{each} {each.hardware}: {each.problem or 'on'}" for each in adapters]
    return []
