"""What a released heartgate stored opens whole. Its own code wrote these files, from a simulated strap."""

import hashlib
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from gateway.delivery.broker_address import BrokerAddress
from gateway.reports.export.formats import export
from gateway.server import archive
from gateway.server.backend import open_backend
from gateway.store.database import open_for_reading, open_for_writing
from gateway.store.segments import TIME_COLUMNS
from gateway.sync import protocol
from tests.support.live import bedside
from tests.support.programs import eventually, heartgate
from tests.support.server import Server

RELEASED = Path(__file__).parents[2] / "fixtures/ca653d5"
# SHA-256 of that release's own exports.
EXPORTS = {
    "csv": "ab552fd2f2f609abfbff4b38fc3cb7214fe00cd67bb8c377b0b215a5191dec26",
    "rr": "9dc15d33072793d0f95edc8c56b889d24bee26a9659cd616b46ff2a9cd1e50f4",
}


@pytest.fixture
def released(tmp_path):
    return Path(shutil.copytree(RELEASED, tmp_path / "released"))


def assert_whole(database, tmp_path):
    original = shutil.copy(RELEASED / "night.db", tmp_path / "original.db")
    with closing(sqlite3.connect(original)) as old, open_for_reading(database) as new:
        for table in ("sessions", *TIME_COLUMNS):
            rows = old.execute(f"SELECT * FROM {table}")
            kept = new.execute(f"SELECT {', '.join(each[0] for each in rows.description)} FROM {table}")
            assert set(kept) == set(rows) != set(), table
        rang = new.execute("SELECT level, raised_s, rang_s FROM alerts").fetchall()
        assert all(rang_s == (None if level == "notice" else raised_s) for level, raised_s, rang_s in rang)
    for file_format, digest in EXPORTS.items():
        export(database, file_format, tmp_path / "export")
        assert hashlib.sha256((tmp_path / "export").read_bytes()).hexdigest() == digest
    heartgate("report", database, "--out", tmp_path / "report.html")
    assert "a note ✓" in (tmp_path / "report.html").read_text()


def exported(place, tmp_path, gateway_id="anna"):
    with open_backend(str(place)) as backend:
        archive.export_wearer(backend, gateway_id, tmp_path / "exported.db")
    return tmp_path / "exported.db"


def test_its_database_reads_whole_as_it_is_and_once_a_gateway_has_opened_it(released, tmp_path):
    assert_whole(released / "night.db", tmp_path)
    assert (released / "night.db").read_bytes() == (RELEASED / "night.db").read_bytes()
    with open_for_writing(released / "night.db"):
        pass
    assert_whole(released / "night.db", tmp_path)


async def test_its_waiting_messages_are_sent_and_its_unanswered_alarm_rings_on(released, mosquitto):
    received = mosquitto.subscribe()
    async with bedside(released / "night.db", BrokerAddress.parse(mosquitto.url), ringing={"repeat_s": 1}):
        await eventually(lambda: ("no_heartbeat", "repeated", True) in told(received))
    assert told(received)[:4] == [
        ("sensor_lost", "raised", True),
        ("sensor_lost", "cleared", False),
        ("no_heartbeat", "raised", True),
        ("no_heartbeat", "cleared", False),
    ]


def told(received):
    return [(each["kind"], each["event_type"], each["ring"]) for each in received.json("alert")]


def test_its_sync_batch_is_taken_whole(tmp_path):
    server, body = Server(str(tmp_path / "server.sqlite")), (RELEASED / "batch.zlib").read_bytes()
    token, headers = server.add_gateway("test").token, {"Content-Digest": protocol.digest(body)}
    server.start()
    try:
        status, answer = server.ask(f"/api/sync/1/stores/{'0' * 32}", token, body, **headers)
    finally:
        server.kill()
    assert (status, answer["sequence"] > 0) == (200, True)
    assert_whole(exported(server.place, tmp_path, "test"), tmp_path)


def test_its_servers_database_opens_whole(released, tmp_path):
    assert_whole(exported(released / "server.sqlite", tmp_path), tmp_path)
