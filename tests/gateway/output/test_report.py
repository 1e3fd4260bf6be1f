import re
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.support.programs import heartgate
from tests.support.signals import record, sinus_rr, strap_beats


def test_times_are_local_across_midnight_and_the_clocks_going_back(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "Europe/Berlin")
    hour_ms = np.r_[sinus_rr(100), 3.6e6 - sinus_rr(100).sum()]
    record(
        tmp_path / "night.db",
        strap_beats(np.r_[np.tile(hour_ms, 4), sinus_rr(100)]),
        datetime(2026, 10, 24, 22, 20, tzinfo=UTC),
    )
    record(tmp_path / "night.db", strap_beats(sinus_rr(200)), datetime(2026, 10, 25, 20, tzinfo=UTC))
    heartgate("report", tmp_path / "night.db", "--night", "2026-10-24", "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    raised = re.findall(r'<td class="time">(\w+ \d\d:\d\d):\d\d (\w+)', page)
    assert raised == [
        ("Sun 00:21", "CEST"),
        ("Sun 01:21", "CEST"),
        ("Sun 02:21", "CEST"),
        ("Sun 02:21", "CET"),
    ]
    assert re.findall(r">(\d\d):00</text>", page) == ["01", "02", "02", "03"]
    assert re.search(r"0:07:\d\d monitored, and 3:54:\d\d lost", page)

    heartgate("report", tmp_path / "night.db", "--night", "last", "--out", tmp_path / "report.html")
    assert "Sun 25 Oct 2026, 21:00 CET" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--night", "2020-01-01"], "nothing was recorded"),
        (["--night", "x"], "no night"),
        (["--from", 999], "widen"),
    ],
)
def test_a_time_without_records_is_refused(tmp_path, options, named):
    record(tmp_path / "night.db", strap_beats(sinus_rr(100)))
    assert (
        named
        in heartgate(
            "report", tmp_path / "night.db", "--out", tmp_path / "r.html", *options, check=False
        ).stderr
    )
