import os
import subprocess
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import expect, sync_playwright

from gateway.store.commits import Committer
from tests.support.mosquitto import Mosquitto
from tests.support.programs import PATIENCE_S, require
from tests.support.push_service import PushService

COUNT_TONES = """window.tones = 0; const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) { window.tones++; start.call(this, at); };"""

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the endurance tests at their full length")
    parser.addoption("--long", action="store_true", help="run the long tests too, as --full does")


def pytest_collection_modifyitems(config, items):
    if not (config.getoption("--long") or config.getoption("--full")):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("long")])
        items[:] = [item for item in items if not item.get_closest_marker("long")]


@pytest.fixture
def full(request):
    return request.config.getoption("--full")


@pytest.fixture(autouse=True)
def _keep_off_this_machine(monkeypatch, tmp_path):
    """No test, nor any command that it starts, may reach the system bus or the user's own records."""
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data-home"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config-home"))
    monkeypatch.setattr("gateway.settings.clock.ROOT", tmp_path)
    for name in ("HEARTGATE_CONFIG", "HEARTGATE_SERVER_DB", "NOTIFY_SOCKET", "TERMUX_VERSION"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("HEARTGATE_DATA")
    if not folder:
        pytest.skip("HEARTGATE_DATA does not point to the public recordings")
    return Path(folder)


@pytest.fixture
def slow_disk(request, monkeypatch):
    """An alert is stored before it is sent, so what is not stored then overtakes it."""
    write, delay_s = Committer.write_messages, getattr(request, "param", 0.5)
    monkeypatch.setattr(Committer, "write_messages", lambda *given: time.sleep(delay_s) or write(*given))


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


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name in ("ca", "stranger", "server", "client"):
        command = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} -days 2"
        command += f" -keyout {name}.key -out {name}.pem"
        if name in ("server", "client"):
            command += " -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1"
            command += " -addext basicConstraints=CA:FALSE"
        else:
            command += " -addext keyUsage=keyCertSign"
        subprocess.run([require("openssl"), *command.split()], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def page():
    expect.set_options(PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        strict_on_sound = [
            "--autoplay-policy=document-user-activation-required",
            "--disable-background-networking",
        ]
        browser = playwright.chromium.launch(executable_path=require("chromium"), args=strict_on_sound)
        page, errors = browser.new_page(viewport={"width": 390, "height": 800}), []
        page.on("pageerror", lambda error: errors.append(error))
        page.add_init_script(COUNT_TONES)
        yield page
        browser.close()
    assert errors == []
