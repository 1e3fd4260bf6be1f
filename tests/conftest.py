import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.mosquitto import Mosquitto
from tests.support.push_service import PushService

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the endurance tests at their full length")


@pytest.fixture
def full(request):
    return request.config.getoption("--full")


@pytest.fixture(autouse=True)
def _keep_off_this_machine(monkeypatch, tmp_path):
    """No test, nor any command that it starts, may reach the system bus or the user's own records."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data-home"))
    monkeypatch.delenv("HEARTGATE_CONFIG", raising=False)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("HEARTGATE_DATA")
    if not folder:
        pytest.skip("HEARTGATE_DATA does not point to the public recordings")
    return Path(folder)


@pytest.fixture
def mosquitto(tmp_path):
    broker = Mosquitto(tmp_path)
    broker.start()
    yield broker
    broker.close()


@pytest.fixture
def push_service():
    with PushService() as service:
        yield service
