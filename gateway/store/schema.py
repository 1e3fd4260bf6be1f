"""The database's format, as the migrations that build it.

A released migration is never edited: a change of format is a new one at the end of `MIGRATIONS`.
"""

import secrets
from collections.abc import Callable
from typing import Any

from sqlite_utils import Database

APPLICATION_ID = int.from_bytes(b"hrtg")

Row = dict[str, Any]

_VERSION_1 = """
CREATE TABLE store (uid TEXT NOT NULL, synced_sequence INTEGER NOT NULL DEFAULT 0);
CREATE TABLE sessions (
    id INTEGER PRIMARY KEY AUTOINCREMENT, uid TEXT NOT NULL UNIQUE, gateway_id TEXT NOT NULL,
    origin TEXT NOT NULL, source TEXT NOT NULL, started_utc TEXT, duration_s REAL NOT NULL DEFAULT 0,
    heartgate_version TEXT NOT NULL
);
CREATE TABLE ecg_blocks (
    session_id INTEGER NOT NULL REFERENCES sessions, start_s REAL NOT NULL, end_s REAL NOT NULL,
    samples INTEGER NOT NULL, data BLOB NOT NULL, PRIMARY KEY (session_id, start_s)
);
CREATE TABLE beats (
    session_id INTEGER NOT NULL REFERENCES sessions, time_s REAL NOT NULL, rr_ms REAL,
    label TEXT NOT NULL, p_time_s REAL, quality REAL, PRIMARY KEY (session_id, time_s)
) WITHOUT ROWID;
CREATE TABLE nn (
    session_id INTEGER NOT NULL REFERENCES sessions, time_s REAL NOT NULL, rr_ms REAL NOT NULL,
    origin TEXT NOT NULL, reliable INTEGER NOT NULL, irregular INTEGER NOT NULL,
    PRIMARY KEY (session_id, time_s)
) WITHOUT ROWID;
CREATE TABLE breathing (
    session_id INTEGER NOT NULL REFERENCES sessions, time_s REAL NOT NULL, rate_bpm REAL,
    confidence REAL, basis TEXT, effort REAL, PRIMARY KEY (session_id, time_s)
) WITHOUT ROWID;
CREATE TABLE breaths (
    session_id INTEGER NOT NULL REFERENCES sessions, inspiration_s REAL NOT NULL,
    expiration_s REAL NOT NULL, depth REAL NOT NULL, PRIMARY KEY (session_id, inspiration_s)
) WITHOUT ROWID;
CREATE TABLE breathing_wave (
    session_id INTEGER NOT NULL REFERENCES sessions, start_s REAL NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (session_id, start_s)
) WITHOUT ROWID;
CREATE TABLE minutes (
    session_id INTEGER NOT NULL REFERENCES sessions, start_s REAL NOT NULL, apnea INTEGER,
    apnea_probability REAL, heart_rate_bpm REAL, coverage REAL NOT NULL, mean_nn_ms REAL, sdnn_ms REAL,
    total_power_ms2 REAL, rmssd_ms REAL, nn50 INTEGER, lf_ms2 REAL, hf_ms2 REAL, lf_hf REAL,
    irregular_rhythm INTEGER, position TEXT, movement_mg REAL, moving_share REAL,
    PRIMARY KEY (session_id, start_s)
) WITHOUT ROWID;
CREATE TABLE gaps (
    session_id INTEGER NOT NULL REFERENCES sessions, start_s REAL NOT NULL, end_s REAL NOT NULL,
    missing TEXT NOT NULL, cause TEXT, PRIMARY KEY (session_id, start_s, missing)
) WITHOUT ROWID;
CREATE TABLE alerts (
    id TEXT PRIMARY KEY, session_id INTEGER NOT NULL REFERENCES sessions, kind TEXT NOT NULL,
    level TEXT NOT NULL, state TEXT NOT NULL, start_s REAL NOT NULL, raised_s REAL NOT NULL,
    acknowledged_s REAL, cleared_s REAL, cleared_by TEXT, message TEXT NOT NULL, evidence TEXT NOT NULL
);
CREATE INDEX alerts_by_time ON alerts (session_id, start_s);
CREATE TABLE labels (
    id TEXT PRIMARY KEY, session_id INTEGER NOT NULL REFERENCES sessions, time_s REAL NOT NULL,
    verdict TEXT NOT NULL, note TEXT NOT NULL
);
CREATE TABLE baselines (gateway_id TEXT PRIMARY KEY, onset_method TEXT NOT NULL, minutes BLOB NOT NULL);
CREATE TABLE segments (
    sequence INTEGER PRIMARY KEY AUTOINCREMENT, session_id INTEGER NOT NULL REFERENCES sessions,
    number INTEGER NOT NULL, UNIQUE (session_id, number)
);
CREATE TABLE removals (
    session_id INTEGER NOT NULL REFERENCES sessions, start_s REAL NOT NULL, end_s REAL NOT NULL,
    reason TEXT NOT NULL, was_unsynced INTEGER NOT NULL, had_alarm INTEGER NOT NULL, removed_utc TEXT NOT NULL
);
CREATE TABLE outbox (
    sequence INTEGER PRIMARY KEY, uid TEXT NOT NULL UNIQUE, gateway_id TEXT NOT NULL, channel TEXT NOT NULL,
    alert_id TEXT NOT NULL, level TEXT NOT NULL, payload TEXT NOT NULL
)
"""


def _create_version_1(db: Database) -> None:
    for statement in _VERSION_1.split(";"):  # a script would commit by itself
        db.execute(statement)
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.table("store").insert({"uid": secrets.token_hex(16)})


def _add_version_2(db: Database) -> None:
    db.execute("ALTER TABLE alerts ADD COLUMN rang_s REAL")
    db.execute(f"UPDATE alerts SET rang_s = {_RANG_AT_ONCE}")
    db.execute(
        """CREATE TABLE setting_changes (
        id INTEGER PRIMARY KEY, changed_utc TEXT NOT NULL, name TEXT NOT NULL,
        old TEXT NOT NULL, new TEXT NOT NULL)"""
    )


def _add_version_3(db: Database) -> None:
    db.execute("CREATE TABLE alarm_states (gateway_id TEXT PRIMARY KEY, state TEXT NOT NULL)")
    db.execute(
        """CREATE TABLE partly_synced (
        session_id INTEGER, number INTEGER, is_raw INTEGER NOT NULL, PRIMARY KEY (session_id, number))"""
    )


MIGRATIONS: list[Callable[[Database], None]] = [_create_version_1, _add_version_2, _add_version_3]
_RANG_AT_ONCE = "CASE WHEN level != 'notice' THEN raised_s END"
# The columns that version 1 lacks, each with its value in a row of that version.
LATER_COLUMNS = {"alerts": {"rang_s": _RANG_AT_ONCE}}


def format_version(db: Database) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def migrate(db: Database) -> None:
    """Each step commits together with the version that it reaches, or not at all."""
    for version in range(format_version(db), len(MIGRATIONS)):
        with db.atomic():
            MIGRATIONS[version](db)
            db.execute(f"PRAGMA user_version = {version + 1}")


def show_as_latest(db: Database) -> None:
    """For a reader, which must not change the file. Views of this connection alone hide the old tables."""
    for table, columns in LATER_COLUMNS.items():
        present = db.table(table).columns_dict
        if added := [f"{value} AS {name}" for name, value in columns.items() if name not in present]:
            db.execute(f"CREATE TEMP VIEW {table} AS SELECT *, {', '.join(added)} FROM main.{table}")
