"""Why a recording cannot be read."""

from pathlib import Path


class RecordingError(Exception):
    def __init__(self, path: Path, problem: str, line: int | None = None) -> None:
        super().__init__(f"{path}{f', line {line}' if line else ''}: {problem}")
