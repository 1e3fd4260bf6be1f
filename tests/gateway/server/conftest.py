import shutil

import pytest

from benchmarks.programs import postgres
from gateway.offline.edits import edit
from sensors.simulator.script import Activity, Script
from sensors.simulator.strap import SimulatedStrap
from tests.support.programs import require
from tests.support.server import Server, new_postgres_database
from tests.support.signals import EVENING, raised, record, sinus_rr, strap_beats


@pytest.fixture(scope="session")
def postgres_url():
    require("initdb")
    with postgres() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def server(request, tmp_path):
    is_postgres = request.param == "postgres"
    place = (
        new_postgres_database(request.getfixturevalue("postgres_url"))
        if is_postgres
        else str(tmp_path / "server.sqlite")
    )
    server = Server(place)
    yield server
    server.kill()


@pytest.fixture(scope="session")
def _recorded(tmp_path_factory):
    path = tmp_path_factory.mktemp("recorded") / "night.db"
    events = record(
        path,
        SimulatedStrap(Script([(Activity.ECTOPIC, 130), (Activity.ASYSTOLE, 10)])),
        max_error_uv=25,
        gateway_id="anna",
    )
    edit(path, command="mark", id=raised(events)[0].id, verdict="true", note="a note ✓")
    record(path, strap_beats(sinus_rr(12_000, 1500)), EVENING.replace(minute=30), gateway_id="anna")
    return path


@pytest.fixture
def database(_recorded, tmp_path):
    """Two sessions, in more than thirty segments."""
    return shutil.copy(_recorded, tmp_path / "night.db")
