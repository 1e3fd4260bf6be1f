import os
import time
from datetime import datetime, timedelta

import pytest

from gateway.settings import clock
from tests.support.live import bedside
from tests.support.programs import eventually


@pytest.fixture
def pi(tmp_path, monkeypatch):
    """The root of one that has not found a network."""
    (tmp_path / "run/systemd/system").mkdir(parents=True)
    (program := tmp_path / "timedatectl").write_text("#!/bin/sh\necho no")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(clock, "ROOT", tmp_path)
    monkeypatch.setattr("gateway.service.assembly.CLOCK_ASKED_EVERY_S", 0.02)
    return tmp_path


async def test_with_a_clock_that_is_not_set_it_watches_and_says_so_until_it_is(pi, caplog):
    caplog.set_level("INFO")
    start, end = (f"{datetime.now().astimezone() + timedelta(hours=hours):%H:%M}" for hours in (3, 5))
    told = []
    schedule = {"start": start, "end": end}
    async with bedside(pi / "night.db", config={"on_alert": told.append}, schedule=schedule) as gateway:
        await gateway.beat(60, 70)
        await gateway.fall_silent(30)
        await eventually(lambda: [each["kind"] for each in told][:2] == ["clock_not_set", "sensor_lost"])
        assert "off schedule" not in caplog.text
        (pi / "timedatectl").write_text("#!/bin/sh\necho yes")
        await eventually(lambda: "Now off schedule" in caplog.text)


@pytest.mark.parametrize(("reads_s", "is_set"), [(time.time, True), (lambda: 40, False)])
def test_a_clock_with_a_battery_counts_and_one_without_does_not(pi, reads_s, is_set):
    (folder := pi / "sys/class/rtc/rtc0").mkdir(parents=True)
    (folder / "since_epoch").write_text(f"{reads_s():.0f}\n")
    assert clock.is_clock_set() is is_set


def test_if_systemd_does_not_answer_the_clock_is_doubted_but_not_where_there_is_none(pi):
    (pi / "timedatectl").write_text("#!/bin/sh\nexit 1")
    assert not clock.is_clock_set()
    (pi / "run/systemd/system").rmdir()
    assert clock.is_clock_set()
