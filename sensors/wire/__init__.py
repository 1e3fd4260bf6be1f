"""Bluetooth wire formats, as pure functions. Numbers are little-endian."""
