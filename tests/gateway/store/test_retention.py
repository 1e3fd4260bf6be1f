import logging
from datetime import timedelta

import pytest

from gateway.alerts.alert import Alert, Level, State
from gateway.session import Origin, Session
from gateway.settings.sections import StorageSettings
from gateway.store.database import open_for_writing
from gateway.store.recorder import Recorder
from gateway.store.retention import apply_retention
from gateway.store.segments import touch
from gateway.store.wall_clock import proven_now
from tests.support.signals import EVENING


@pytest.fixture
def db(tmp_path):
    """Twelve segments of 0.45 MB. The first eight are synced, and the second has an alarm."""
    with open_for_writing(tmp_path / "night.db") as db:
        recorder = Recorder(Session("test", Origin.LIVE, "strap", EVENING), 25)
        recorder.add([Alert("a", "kind", Level.ALARM, State.CLEARED, 900.0, 900.0, "text", {})])
        recorder.commit(db, 900)
        with db.atomic():
            for start_s in range(0, 7200, 600):
                db.execute("INSERT INTO ecg_blocks VALUES (1, ?1, ?1, 1, zeroblob(450000))", [start_s])
                touch(db, 1, [start_s])
            db.execute("UPDATE store SET synced_sequence = (SELECT sequence FROM segments WHERE number = 7)")
        yield db


def kept(db):
    return [int(start_s // 600) for (start_s,) in db.execute("SELECT start_s FROM ecg_blocks ORDER BY 1")]


@pytest.mark.parametrize(
    ("days_later", "syncs", "expected"),
    [(29, True, range(12)), (31, True, [1, 8, 9, 10, 11]), (31, False, [1, 9, 10, 11])],
)
def test_age_spares_alarms_what_is_not_synced_and_the_latest(db, days_later, syncs, expected):
    apply_retention(db, StorageSettings(keep_days=30), EVENING + timedelta(days=days_later), syncs)
    assert kept(db) == list(expected)


def test_size_takes_the_synced_first_and_alarms_last_and_says_so(db, caplog, tmp_path):
    caplog.set_level(logging.INFO)
    for max_mb, expected in ((3, [1, 7, 8, 9, 10, 11]), (2, [1, 9, 10, 11]), (1, [9, 10, 11])):
        apply_retention(db, StorageSettings(max_mb=max_mb), EVENING, syncs=True)
        assert kept(db) == expected
    assert "Removed 60 minutes of records up to 2026-03-01T23:10" in caplog.messages[0]
    assert "10 were not synced" in caplog.messages[1]
    assert "10 were near an alarm" in caplog.messages[2]
    removed = db.execute("SELECT start_s, end_s, was_unsynced, had_alarm FROM removals ORDER BY 1").fetchall()
    assert removed == [(0, 600, 0, 0), (600, 1200, 0, 1), (1200, 4800, 0, 0), (4800, 5400, 1, 0)]
    db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    assert (tmp_path / "night.db").stat().st_size < 1.6e6


@pytest.mark.parametrize(
    ("hours_since", "steady_s", "days_believed"),
    [((2,), 7, None), ((8, 8), 9000, 2), ((200, 2), 7200, 2), ((8, 8, 8, 8), 9000, 734)],
)
def test_a_jump_of_the_clock_counts_only_once_a_day_has_been_recorded_after_it(
    tmp_path, hours_since, steady_s, days_believed
):
    starts = [EVENING, *(EVENING + timedelta(days=731 + night) for night in range(len(hours_since)))]
    with open_for_writing(tmp_path / "night.db") as db:
        for started, hours in zip(starts, (24, *hours_since), strict=True):
            Recorder(Session("test", Origin.LIVE, "strap", started), 0).commit(db, 3600 * hours)
        proven = proven_now(db, starts[-1], steady_s)
    assert (proven and (proven - EVENING).days) == days_believed


def test_a_long_alarm_is_kept_whole_through_a_restart_too(db):
    later = Recorder(Session("test", Origin.LIVE, "strap", EVENING + timedelta(seconds=7300)), 25)
    later.commit(db, 0)
    with db.atomic():
        db.execute("UPDATE sessions SET duration_s = 7200 WHERE id = 1")
        db.execute("UPDATE alerts SET start_s = 5000, cleared_s = 7300 + 1900")
        for start_s in range(0, 6000, 600):
            db.execute("INSERT INTO ecg_blocks VALUES (2, ?1, ?1, 1, x'00')", [start_s])
            touch(db, 2, [start_s])
    while apply_retention(db, StorageSettings(keep_days=30), EVENING + timedelta(days=400), syncs=False):
        pass
    left = db.execute("SELECT session_id, start_s / 600 FROM ecg_blocks ORDER BY 1, 2").fetchall()
    assert left == [*((1, n) for n in (8, 9, 10, 11)), *((2, n) for n in (0, 1, 2, 3, 7, 8, 9))]
