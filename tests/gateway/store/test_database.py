import sqlite3
from contextlib import closing

import pytest

from gateway.errors import GatewayError
from gateway.store import schema
from gateway.store.database import open_for_reading, open_for_writing


@pytest.fixture
def path(tmp_path):
    with open_for_writing(tmp_path / "night?.db"):
        return tmp_path / "night?.db"


def test_a_new_database_is_versioned_durable_and_private(path):
    with open_for_writing(path) as db:
        assert schema.format_version(db) == len(schema.MIGRATIONS)
        assert (db.journal_mode, db.execute("PRAGMA synchronous").fetchone()) == ("wal", (2,))
        assert {file.stat().st_mode & 0o777 for file in path.parent.glob("night*")} == {0o600}


def test_a_later_migration_runs_once_and_keeps_the_data(path, monkeypatch):
    monkeypatch.setattr(
        schema, "MIGRATIONS", [*schema.MIGRATIONS, lambda db: db.execute("CREATE TABLE more (a)")]
    )
    for _ in range(2):
        with open_for_writing(path) as db:
            assert (db.table("more").exists(), db.table("store").count) == (True, 1)


def test_a_failed_migration_changes_nothing(path, monkeypatch):
    def failing(db):
        db.execute("DROP TABLE beats")
        db.execute("not SQL")

    released = len(schema.MIGRATIONS)
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, failing])
    with pytest.raises(GatewayError), open_for_writing(path):
        pass
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("SELECT count(*) FROM beats").fetchone() == (0,)
        assert db.execute("PRAGMA user_version").fetchone() == (released,)


@pytest.mark.parametrize("opener", [open_for_reading, open_for_writing])
@pytest.mark.parametrize(
    ("change", "named"), [("user_version = 99", "newer heartgate"), ("application_id = 7", "not a heartgate")]
)
def test_what_is_not_ours_to_open_is_refused_and_untouched(path, opener, change, named):
    with closing(sqlite3.connect(path)) as db:
        db.execute(f"PRAGMA {change}")
    before = path.read_bytes()
    with pytest.raises(GatewayError, match=named), opener(path):
        pass
    assert path.read_bytes() == before


def test_a_second_writer_is_refused_and_a_reader_is_not(path):
    with open_for_writing(path):
        with pytest.raises(GatewayError, match="another heartgate"), open_for_writing(path):
            pass
        with open_for_reading(path) as db:
            assert db.table("store").count == 1
