"""Turns a radio, a file or a simulation into timed samples."""

__all__: list[str] = []
