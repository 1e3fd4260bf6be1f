"""What every benchmark shares: its command line, the pipeline, matching of times, and tables."""

import platform
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import click
import numpy as np
from scipy.stats import binomtest, chi2

from gateway.pipeline.events import Event
from gateway.pipeline.pipeline import Pipeline
from gateway.settings.sections import Settings
from models.arrays import Floats
from sensors.readings import EcgChunk, Reading, StrapBeat


def ecg_readings(ecg_uv: Floats, rate_hz: float) -> Iterator[Reading]:
    whole = EcgChunk(np.arange(len(ecg_uv)) / rate_hz, ecg_uv.round().astype(np.int64), rate_hz)
    return (whole.part(start, start + 8192) for start in range(0, len(ecg_uv), 8192))


def interval_readings(rr_ms: Floats) -> Iterator[Reading]:
    yield StrapBeat(0.0, None)
    yield from map(StrapBeat, (np.cumsum(rr_ms) / 1000).tolist(), rr_ms.tolist())


def run_pipeline(
    readings: Iterable[Reading], age_years: float | None = None, **settings: object
) -> Iterator[Event]:
    pipeline = Pipeline(Settings.model_validate(settings), "benchmark", age_years=age_years)
    for reading in readings:
        yield from pipeline.push(reading)
    yield from pipeline.finish()


def distances(times_s: Floats, others_s: Floats) -> Floats:
    """From each time to the nearest of the others."""
    padded_s = np.r_[-np.inf, np.sort(others_s), np.inf]
    after = np.searchsorted(padded_s, times_s)
    return np.asarray(np.minimum(times_s - padded_s[after - 1], padded_s[after] - times_s), np.float64)


class Tally:
    """Counts matches over many records."""

    def __init__(self) -> None:
        self.hits = self.wanted = self.found = 0

    def add(self, wanted_s: Floats, found_s: Floats, within_s: float) -> None:
        # The smaller count, so that neither side's one mark serves twice.
        self.hits += min(
            int(np.sum(distances(a, b) <= within_s)) for a, b in ((wanted_s, found_s), (found_s, wanted_s))
        )
        self.wanted += len(wanted_s)
        self.found += len(found_s)

    @property
    def f1_percent(self) -> float:
        return 200 * self.hits / max(1, self.wanted + self.found)


def share(hits: int, total: int) -> str:
    """With its exact 95% interval."""
    low, high = binomtest(hits, total).proportion_ci()
    digits = int(total >= 50)
    return f"{hits} of {total} ({100 * low:.{digits}f} to {100 * high:.{digits}f}%)"


def rate(count: int, hours: float, per_hours: float) -> str:
    """With its 95% interval, as if the events came independently."""
    low, high = chi2.ppf(0.025, 2 * count) / 2 if count else 0, chi2.ppf(0.975, 2 * count + 2) / 2
    return "{:.2f} ({:.2f} to {:.2f})".format(*(each * per_hours / hours for each in (count, low, high)))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 1) -> None:
    """As Markdown, ready for the manual."""

    def line(cells: Sequence[object]) -> str:
        return (
            "| "
            + " | ".join(f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell) for cell in cells)
            + " |"
        )

    click.echo("\n".join([f"\n{title}\n", line(header), "|" + "---|" * len(header), *map(line, rows)]))


def run_all(data: Path, parts: Iterable[Callable[[Path], None]]) -> None:
    click.echo(f"{platform.machine()}, Python {platform.python_version()}")
    try:
        for part in parts:
            part(data)
    except FileNotFoundError as error:
        raise click.ClickException(f"{error}; docs/models.md lists the recordings") from error
