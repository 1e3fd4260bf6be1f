"""The pipeline on a recording, with no network."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from gateway.errors import GatewayError
from gateway.offline.second_core import on_second_core
from gateway.pipeline.analysis import check_suits
from gateway.pipeline.checks import sound_part
from gateway.pipeline.events import Event
from gateway.pipeline.monitor import Monitor
from gateway.pipeline.timeline import Item, Timeline
from gateway.reports.analysis_files import FILE_NAMES, write_analysis_files
from gateway.session import Origin, Session
from gateway.settings.sections import Settings
from gateway.store.database import open_for_reading, open_for_writing
from gateway.store.recorder import Recorder
from models.beats.detectors import DETECTORS
from sensors.files.recording import Recording

DATABASE_NAME = "record.db"
EVENTS_A_COMMIT = 2000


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
    steps = _timed(recording, Timeline(DETECTORS[settings.analysis.beats]))
    with (
        # Finding beats is half of an ECG's work. Intervals bring too little to be worth sending.
        on_second_core(steps) if recording.rate_hz else nullcontext(steps) as timed,
        tempfile.TemporaryDirectory(dir=folder, prefix=".analysing-") as scratch,
    ):
        with open_for_writing(Path(scratch, DATABASE_NAME)) as db:
            recorder = Recorder(session, settings.storage.max_error_uv)
            monitor = Monitor(settings, session.uid, age_years=age_years)
            events: list[Event] = []
            for items, now_s, share_read in timed:
                events += monitor.follow(items, now_s)
                if len(events) >= EVENTS_A_COMMIT:
                    recorder.add(events)
                    recorder.commit(db, monitor.now_s)
                    on_progress(share_read)
                    events = []
            recorder.add(events + monitor.finish())
            summary = write_analysis_files(db, recorder.commit(db, monitor.now_s), Path(scratch))
            db.disable_wal()  # one file, which opens on a read-only disk too
        for name in (*FILE_NAMES, DATABASE_NAME):
            Path(scratch, name).replace(folder / name)
    return summary


def _timed(recording: Recording, timeline: Timeline) -> Iterator[tuple[list[Item], float, float]]:
    """Beats and seconds, with the time and the share of the file that they reach."""
    for reading in filter(None, map(sound_part, recording)):
        if items := timeline.push(reading):
            yield items, timeline.now_s, recording.share_read
    yield timeline.finish(), timeline.now_s, 1.0


def _refuse_to_overwrite(source: Path, folder: Path) -> None:
    if source.resolve() in [(folder / name).resolve() for name in FILE_NAMES]:
        raise GatewayError(f"the results would replace {source}; give another --out")
    if (database := folder / DATABASE_NAME).exists():
        with open_for_reading(database) as db:
            if db.table("sessions").count_where("origin != ?", [Origin.ANALYSIS]):
                raise GatewayError(f"{database} holds a gateway's own records; give another --out")
