"""What loggers' apps write, and what spreadsheets make of it."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from sensors.files.errors import RecordingError
from sensors.files.recording import Recording
from sensors.readings import StrapBeat
from tests.support.signals import sinus_rr

RR_MS = sinus_rr(200).round()
START = datetime(2025, 3, 1, 23, 59, 5, 120_000)  # noqa: DTZ001 (apps write local time)


@pytest.fixture
def opened(tmp_path):
    def opened(header, rows, **options):
        (tmp_path / "log.txt").write_text("\n".join([header, *rows]) + "\n")
        return Recording(tmp_path / "log.txt", **options)

    return opened


def logged(gap_s=0.0, held_back=range(0)):
    """Intervals with their arrivals, in packets a second apart."""
    arrivals_s = np.ceil(np.cumsum(RR_MS) / 1000 + gap_s * (np.arange(200) >= 100)) - 1
    arrivals_s[held_back] = arrivals_s[held_back.stop]
    return [(START + timedelta(seconds=s), rr) for s, rr in zip(arrivals_s, RR_MS, strict=True)]


def test_polar_sensor_loggers_ecg(opened):
    rows = [
        f"{START + timedelta(seconds=n // 73 * 0.56):%FT%T.%f};"
        f"{599616200000000000 + n * 7_692_308};{n * 7.692308};{n - 42}"
        for n in range(300)
    ]
    recording = opened("Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]", rows)
    (chunk,) = recording
    assert chunk.samples_uv.tolist() == list(range(-42, 258))
    assert (recording.rate_hz, recording.started) == (pytest.approx(130), START.astimezone(UTC))


@pytest.mark.parametrize(
    ("spelling", "has_date"),
    [
        ("%Y-%m-%dT%H:%M:%S.%f", True),
        ("%Y/%m/%d %H:%M:%S", True),
        ("%d.%m.%Y %H:%M:%S,%f", True),
        ("%d-%b-%y %H:%M:%S", True),
        ("%m/%d/%Y %I:%M:%S %p", False),
        ("%d/%m/%Y %H:%M:%S", False),
        ("%H:%M:%S", False),
    ],
)
def test_a_jump_in_the_times_is_a_gap_however_dates_are_spelt(opened, spelling, has_date):
    recording = opened(
        "Phone timestamp;RR-interval [ms]", [f"{t:{spelling}};{rr:.0f}" for t, rr in logged(600)]
    )
    beats = list(recording)
    assert [beat.rr_ms for beat in beats] == [None, *RR_MS[:100], None, *RR_MS[100:]]
    assert beats[-1].time_s == pytest.approx(RR_MS.sum() / 1000 + 600, abs=0.3)
    assert (recording.started is not None) == has_date


def test_packets_that_a_phone_held_back_are_no_gap(opened):
    rows = [f"{t.timestamp() * 1000:.0f},{rr:.0f},0" for t, rr in logged(held_back=range(50, 75))]
    recording = opened("timestamp,rr,since_start", rows)
    assert list(recording)[1:] == list(map(StrapBeat, np.cumsum(RR_MS) / 1000, RR_MS))
    assert abs(recording.started - START.astimezone(UTC)) < timedelta(seconds=1)


@pytest.mark.parametrize("coarse", ["{0:%d.%m.%Y %H:%M}", "1.74087E+12"])
def test_times_that_a_spreadsheet_rounded_are_left_unused_with_a_warning(opened, caplog, coarse):
    recording = opened("timestamp;rr", [f"{coarse.format(t)};{rr:.0f}" for t, rr in logged()])
    assert [beat.rr_ms for beat in recording] == [None, *RR_MS]
    assert "too coarse" in caplog.text


def test_a_file_of_heart_rates_is_refused_and_the_right_one_named(opened):
    with pytest.raises(RecordingError, match=r"no intervals.*_RR\.txt"):
        opened("Phone timestamp;HR [bpm];HRV [ms];", ["2025-03-01T23:10:05.120;64;31,5"] * 5)


def test_leads_are_chosen_by_name_or_number(opened):
    table = ("time_s,resp,I (mV),II (mV),V1 (mV)", [f"{n / 500},9,0.001,0.002,0.003" for n in range(9)])
    (chunk,) = opened(*table)
    assert (chunk.samples_uv[0], chunk.other_leads_uv) == (2, ())
    (chunk,) = opened(*table, leads=["v1", "3"])
    assert (chunk.samples_uv[0], [lead[0] for lead in chunk.other_leads_uv]) == (3, [1])
    with pytest.raises(RecordingError, match=r"no lead 'V6'.*V1 \(mV\)"):
        opened(*table, leads=["V6"])


@pytest.mark.parametrize("folder", ["fatmaxxer", "dont-hold-your-breath"])
def test_real_loggers_files_keep_every_interval(data, folder):
    (path,) = (data / "h10" / folder).glob("*.csv")
    written_ms = np.genfromtxt(path, delimiter=",")[:, 1]
    assert [beat.rr_ms for beat in Recording(path) if beat.rr_ms] == written_ms[written_ms > 0].tolist()
