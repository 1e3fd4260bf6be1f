"""The night's estimate and its band, and breathing effort beside the minutes."""

import pytest

from gateway.reports import night_view
from gateway.reports.export.plain import write_minutes
from gateway.reports.report import render_report
from gateway.reports.selection import Selection
from gateway.reports.summary import summarise
from gateway.session import Origin, Session
from gateway.store.database import open_for_writing
from gateway.store.recorder import Recorder
from models.breathing.monitor import Breathing
from models.chain.minutes import Minute
from models.rr.hrv import Hrv
from tests.support.signals import EVENING, read_csv


def minutes(count, probability, sdnn_ms=50):
    hrv = Hrv(900, sdnn_ms, sdnn_ms**2, 30, 10, 300, 300, 1)
    return [
        Minute(60.0 * index, 1, 66, False, probability > 0.4, probability, hrv, None)
        for index in range(count)
    ]


@pytest.fixture
def stored(tmp_path):
    with open_for_writing(tmp_path / "night.db") as db:

        def store(events):
            recorder = Recorder(Session("test", Origin.LIVE, "strap", EVENING), 0)
            recorder.add(events)
            recorder.commit(db, 60 * 400)
            return Selection.whole(db)

        yield store


@pytest.mark.parametrize(
    ("night", "band", "because", "words"),
    [
        (minutes(400, 0.08), "low", None, "Mild apnea is not ruled out"),
        (minutes(400, 0.6), "high", None, "is likely"),
        (minutes(400, 0.225), None, "too_close", "borderline"),
        (minutes(239, 0.6), None, "too_short", "needs four hours"),
        (minutes(400, 0.08, sdnn_ms=4), None, "too_steady", "too steady"),
    ],
)
def test_a_band_is_given_only_where_it_can_be_trusted(stored, night, band, because, words):
    summary = summarise(selection := stored(night))
    assert (summary["apnea_screening_band"], summary["apnea_no_band_because"]) == (band, because)
    assert words in render_report(selection)
    if because in ("too_short", "too_steady"):
        assert (summary["apnea_estimate_per_hour"], summary["apnea_interval_per_hour"]) == (None, None)
    else:
        least, most = summary["apnea_interval_per_hour"]
        assert least < summary["apnea_estimate_per_hour"] < most
        assert f"{least:.0f} to {most:.0f})" in render_report(selection)


@pytest.mark.parametrize(("basis", "wanted"), [("ecg", [100, 20, 100]), ("rr", [None] * 3)])
def test_each_minute_shows_its_least_effort_unless_only_the_rhythm_gave_it(stored, tmp_path, basis, wanted):
    breathing = [
        Breathing(time_s, None, 0.1, None, 0.2) if time_s == 110 else Breathing(time_s, 14, 0.9, basis, 1.0)
        for time_s in range(10, 200, 10)
    ]
    selection = stored(minutes(3, 0.1) + breathing)
    assert [each["breathing_effort_percent"] for each in night_view.minutes(selection)] == wanted
    assert ("Least breathing effort" in render_report(selection)) == (basis == "ecg")
    write_minutes(selection, tmp_path / "minutes.csv")
    cells = [row["breathing_effort_percent"] for row in read_csv(tmp_path / "minutes.csv")]
    assert [float(cell) if cell else None for cell in cells] == wanted
