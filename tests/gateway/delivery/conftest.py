import pytest

from gateway.delivery import heartbeat
from gateway.delivery.push import channel
from gateway.service import lifecycle
from tests.support.live import bedside


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Anna's gateway, in a hurry. A rate of 190 gives it one alarm."""
    monkeypatch.setattr(lifecycle, "CLOCK_EVERY_S", 0.02)
    monkeypatch.setattr(lifecycle, "STOPPING_PATIENCE_S", 0.2)
    monkeypatch.setattr(channel, "RETRY_S", (0.02, 0.05))
    monkeypatch.setattr(heartbeat, "EVERY_S", 0.03)
    usual = {
        "wearer": {"name": "Anna"},
        "alerts": {"seizure_suspected": {"level": "notice", "enabled": False}},
        "briefing": {"at_start": False},
    }
    return lambda broker=None, config=None, **more: bedside(
        tmp_path / "night.db", broker, config, **usual | more
    )
