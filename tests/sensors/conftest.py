import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.sensors.ble.fake_bluez import FakeBluez
from tests.sensors.ble.fake_strap import FakeStrap
from tests.support.programs import require

BUS_SETTINGS = """<busconfig>
  <listen>unix:dir={folder}</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="org.bluez"/> <allow send_destination="*"/> <allow receive_sender="*"/>
  </policy>
  <limit name="max_connections_per_user">256</limit>
</busconfig>"""


@pytest.fixture
def private_bus(monkeypatch):
    program = require("dbus-daemon")
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        settings = Path(folder, "bus.conf")
        settings.write_text(BUS_SETTINGS.format(folder=folder))
        command = [program, "--nofork", "--print-address", f"--config-file={settings}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
            address = daemon.stdout.readline().strip()
            monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
            yield address
            daemon.kill()


@pytest.fixture
def strap():
    return FakeStrap()


@pytest.fixture
async def bluez(private_bus, strap):
    fake = FakeBluez(private_bus, [strap])
    await fake.start()
    yield fake
    await fake.kill()
