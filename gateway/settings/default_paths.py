"""Where the files are by default, and whether this is a phone."""

import os
from pathlib import Path


def data_folder() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "heartgate"


def settings_path(gateway_id: str = "bedside") -> Path:
    return (
        Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config")
        / "heartgate"
        / f"{gateway_id}.toml"
    )


def is_termux() -> bool:
    return "TERMUX_VERSION" in os.environ or "/com.termux/" in os.environ.get("PREFIX", "")
