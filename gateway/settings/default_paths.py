"""Where settings and records are kept unless a user says otherwise."""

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
