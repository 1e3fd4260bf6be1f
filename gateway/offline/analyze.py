"""The pipeline on a recording, with no network."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gateway.errors import GatewayError
from gateway.offline.second_core import on_second_core
from gateway.pipeline.analysis import check_suits
from gateway.pipeline.checks import sound_part
from gateway.pipeline.measuring import Measuring, early_measuring, late_measuring
from gateway.pipeline.monitor import Monitor
from gateway.pipeline.timeline import Timeline
from gateway.reports.analysis_files import FILE_NAMES, write_report, write_tables
from gateway.session import Origin, Session
from gateway.settings.sections import Settings
from gateway.store.database import open_for_reading, open_for_writing
from gateway.store.recorder import Recorder
from models.beats.detectors import DETECTORS
from models.chain.measures import ITEMS_AT_ONCE, through
from models.chain.steps import End, Pass
from sensors.files.recording import Recording

DATABASE_NAME = "record.db"

_Batch = tuple[list[object], float, float]  # beats and seconds, and the time and share of the file they reach


def analyze(
    recording: Recording,
    folder: Path,
    settings: Settings,
    on_progress: Callable[[float], None],
    age_years: float | None = None,
) -> dict[str, Any]:
    """Returns the summary. An earlier analysis in `folder` is replaced only if this one succeeds."""
    _refuse_to_overwrite(recording.path, folder)
    check_suits(settings.analysis, recording.rate_hz)
    session = Session("analysis", Origin.ANALYSIS, recording.name, recording.started)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".analysing-") as scratch:
        database = Path(scratch, DATABASE_NAME)
        session_id = _record(recording, session, database, settings, on_progress, age_years)
        with on_second_core(_tables_written(database, session_id)) as tables:
            with open_for_reading(database) as db:
                summary = write_report(db, Path(scratch))
            next(tables)
        for name in (*FILE_NAMES, DATABASE_NAME):
            Path(scratch, name).replace(folder / name)
    return summary


def _record(
    recording: Recording,
    session: Session,
    database: Path,
    settings: Settings,
    on_progress: Callable[[float], None],
    age_years: float | None,
) -> int:
    """Returns the session's id."""
    # A second core gets about half of the work: finding the beats or, with no ECG, the early models.
    early = partial(early_measuring, settings.analysis, age_years)
    ahead, behind = ([], [early, late_measuring]) if recording.rate_hz else ([early], [late_measuring])
    timed = _timed(recording, Timeline(DETECTORS[settings.analysis.beats]))
    with on_second_core(_measured(timed, ahead)) as batches, open_for_writing(database) as db:
        db.execute("PRAGMA synchronous = NORMAL")  # it is of no use until it is whole
        recorder = Recorder(session, settings.storage.max_error_uv)
        monitor, session_id = Monitor(settings, session.uid, age_years=age_years), 0
        for items, now_s, share_read in _measured(batches, behind):
            recorder.add(monitor.follow(items, now_s))
            session_id = recorder.commit(db, now_s)
            on_progress(share_read)
        db.disable_wal()  # one file, which opens on a read-only disk too
    return session_id


def _tables_written(database: Path, session_id: int) -> Iterator[None]:
    """It opens the database itself, as a connection must not cross a fork."""
    with open_for_reading(database) as db:
        write_tables(db, session_id, database.parent)
    yield


def _measured(batches: Iterator[_Batch], halves: Sequence[Callable[[], Measuring]]) -> Iterator[_Batch]:
    """The models are loaded by whichever process runs this."""
    passes: list[Pass] = [make() for make in halves]
    for items, now_s, share_read in batches:
        yield through(passes, items), now_s, share_read


def _timed(recording: Recording, timeline: Timeline) -> Iterator[_Batch]:
    items: list[object] = []
    for reading in filter(None, map(sound_part, recording)):
        items += timeline.push(reading)
        if len(items) >= ITEMS_AT_ONCE:
            yield items, timeline.now_s, recording.share_read
            items = []
    yield [*items, *timeline.finish(), End(timeline.now_s)], timeline.now_s, 1.0


def _refuse_to_overwrite(source: Path, folder: Path) -> None:
    if source.resolve() in [(folder / name).resolve() for name in FILE_NAMES]:
        raise GatewayError(f"the results would replace {source}; give another --out")
    if (database := folder / DATABASE_NAME).exists():
        with open_for_reading(database) as db:
            if db.table("sessions").count_where("origin != ?", [Origin.ANALYSIS]):
                raise GatewayError(f"{database} holds a gateway's own records; give another --out")
