"""Termux is a Linux shell on Android. It has no Bluetooth and no ALSA, so some defaults differ there."""

import os


def is_termux() -> bool:
    return "TERMUX_VERSION" in os.environ or "/com.termux/" in os.environ.get("PREFIX", "")
