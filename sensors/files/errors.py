"""Why a recording cannot be read."""

from pathlib import Path


class RecordingError(Exception):
    def __init__(self, path: Path, problem: str, line: int | None = None) -> None:
        super().__init__(path, problem, line)  # as given, so that it can be pickled

    def __str__(self) -> str:
        path, problem, line = self.args
        return f"{path}{f', line {line}' if line else ''}: {problem}"
