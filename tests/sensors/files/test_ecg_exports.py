"""ECGs in text, as other devices and apps write them."""

import json

import numpy as np
import pytest

from sensors.files.errors import RecordingError
from sensors.files.recording import Recording
from sensors.readings import EcgChunk
from tests.sensors.files.exports import START, assert_ecg, ecg_uv, local, write
from tests.support.signals import of_type

UNIX_MS = 1000 * START.timestamp()
ECG_UV = ecg_uv(128)


def rows(row, rate_hz=128):
    return [row(n / rate_hz, uv) for n, uv in enumerate(ecg_uv(rate_hz).tolist())]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "export.csv"


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(lambda _, uv: f"{0.5 + uv / 1000:.3f}", id="mV, with an offset"),
        pytest.param(lambda _, uv: 512 + uv, id="counts"),
        pytest.param(lambda s, uv: f"{s * 128:.0f}\t{512 + uv}", id="numbered counts"),
    ],
)
def test_samples_of_the_size_of_intervals_are_not_taken_for_them(path, row):
    with pytest.raises(RecordingError, match=r"looks like a waveform.*--rate"):
        Recording(write(path, *rows(row)))
    (chunk,) = Recording(path, rate_hz=128)
    assert np.diff(chunk.samples_uv).tolist() == np.diff(ECG_UV).tolist()


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param(["time_seconds,ecg", *rows(lambda s, uv: f"{s},{uv}")], id="a time's other name"),
        pytest.param(["ecg_timestamp,ecg_value", *rows(lambda s, uv: f"{s},{uv}")], id="both begin with ecg"),
        pytest.param(["x,y", *rows(lambda s, uv: f"{s},{uv}")], id="names that say nothing"),
        pytest.param(rows(lambda s, uv: f"{1000 * s:.0f},{uv}"), id="whole numbers, no header"),
        pytest.param(["timestamp,sample", *rows(lambda s, uv: f"{1000 * s:.0f},{uv}")], id="Movesense"),
        pytest.param(
            ["Timestamp,Count", *rows(lambda s, uv: f"{s // 0.125 * 125:.0f},{uv}")], id="a time a packet"
        ),
        pytest.param(["t,ecg", *rows(lambda s, uv: f"{'' if s % 0.125 else s},{uv}")], id="in its first row"),
        pytest.param(
            [
                "'Elapsed time','V5','MLII'",
                "'hh:mm:ss.mmm','mV','mV'",
                *rows(lambda s, uv: f"'0:{s:06.3f}',0,{uv / 1000}"),
            ],
            id="PhysioNet",
        ),
        pytest.param(
            ["'Elapsed time','MLII'", "'seconds','mV'", *rows(lambda s, uv: f"{s:.3f},{uv / 1000}")],
            id="PhysioNet, in seconds",
        ),
    ],
)
def test_an_ecg_with_times_needs_no_flag(path, lines):
    assert_ecg(write(path, *lines), ECG_UV, 128)


def test_packets_and_a_clock_that_begins_each_hour_go_on_across_batches(path):
    samples_uv = np.tile(ECG_UV, 20)
    stamps_s = (3560 + np.arange(len(samples_uv)) // 24 * 24 / 128) % 3600
    lines = (f"{s // 60:02.0f}:{s % 60:07.4f},{uv}" for s, uv in zip(stamps_s, samples_uv, strict=True))
    assert_ecg(write(path, "time,ecg_uv", *lines), samples_uv, 128)


def test_a_column_of_dates_shows_a_gap_and_with_a_rate_is_said_to_be_unused(path):
    write(path, "date (UTC),ecg", *rows(lambda s, uv: f"{local(s + 60 * (s >= 4)):%F %T.%f},{uv}"))
    (chunk,) = recording = Recording(path)
    assert (chunk.times_s[512], recording.started) == (pytest.approx(64), START)
    assert "leaving 'date (UTC)' unused" in Recording(path, rate_hz=128).description


@pytest.mark.parametrize(
    ("words", "decimal"),
    [
        (("Recorded Date", "Sample Rate,512 hertz", "Lead,Lead I", "Unit"), "."),
        (("Datum", 'Messrate,"512,0 Hertz"', "Ableitung,Ableitung I", "Einheit"), ","),
    ],
)
@pytest.mark.parametrize("rate_hz", [None, 512])
def test_an_apple_watch_in_any_language(path, words, decimal, rate_hz):
    date, rate, lead, unit = words
    notes = ["Name,", 'Date of Birth,"Jan 1, 2000"', f"{date},{local(0):%F %T %z}", "Software Version,2"]
    samples = rows(lambda _, uv: f"{uv + 0.125:.3f}".replace(".", decimal), 512)
    write(path, *notes, 'Device,"Watch0,0"', rate, "", "", lead, f"{unit},µV", "", *samples)
    assert_ecg(path, ecg_uv(512), 512, START, rate_hz=rate_hz)
    if decimal == ".":  # a spreadsheet fills the second column
        write(path, *(line if "," in line else f"{line}," for line in path.read_text().splitlines()))
        assert_ecg(path, ecg_uv(512), 512, START, rate_hz=rate_hz)


@pytest.mark.parametrize("options", [{}, {"rate_hz": 128, "unit": "mV"}])
@pytest.mark.parametrize("has_units", [True, False])
@pytest.mark.parametrize(
    ("unit", "time"),
    [
        ("ms", lambda s: f"{UNIX_MS + 1000 * s:.1f}"),
        ("yyyy/mm/dd hh:mm:ss.000", lambda s: f"{local(s):%Y/%m/%d %T.%f}"[:-3]),
    ],
)
def test_shimmer_gives_lead_ii_and_not_its_status(path, unit, time, has_units, options):
    names = ("Timestamp_Unix", "Accel_WR_X", "ECG_EMG_Status1", "ECG_LA-RA_24BIT", "ECG_LL-RA_24BIT")
    header = ["".join(f"S_83B4_ECG_{name}_CAL\t" for name in names), f"{unit}\tm/(s^2)\tno_units\tmV\tmV\t"]
    samples = rows(lambda s, uv: f"{time(s)}\t9.8\t128\t0.1\t{uv / 1000}\t")
    assert_ecg(write(path, '"sep=\t"', *header[: 1 + has_units], *samples), ECG_UV, 128, START, **options)


def opensignals(path, sensors, bits=10):
    described = {
        "sensor": sensors,
        "column": ["nSeq", "DI", "A1", "A2"],
        "date": f"{local(0):%Y-%-m-%-d}",
        "time": f"{local(0):%-H:%-M:%-S}.0",
        "sampling rate": 128,
        "resolution": [4, 1, bits, bits],
    }
    samples = rows(lambda s, uv: f"{s * 128 % 16:.0f}\t0\t300\t{(0.5 + uv / 3000) * 2**bits:.0f}\t")
    header = (
        "# OpenSignals Text File Format. Version 1",
        f"# {json.dumps({'00:00': described})}",
        "# EndOfHeader",
    )
    return write(path, *header, *samples)


@pytest.mark.parametrize("bits", [10, 16])
def test_opensignals_counts_become_microvolts(path, bits):
    assert_ecg(opensignals(path, ["EDA", "ECG"], bits), ECG_UV, 128, START, within_uv=2)


def test_opensignals_with_no_sensor_named_asks_which(path):
    with pytest.raises(RecordingError, match="--leads from: A1, A2"):
        Recording(opensignals(path, ["RAW", "RAW"]))
    assert_ecg(path, ECG_UV, 128, START, within_uv=2, leads=["4"])


@pytest.mark.parametrize(("name", "scale", "flag"), [("ecg_mv", 1, "uV"), ("ecg_uv", 1000, "mV")])
def test_a_unit_that_the_sizes_belie_is_refused_until_a_flag_settles_it(path, name, scale, flag):
    with pytest.raises(RecordingError, match=f"give --unit {flag}"):
        Recording(write(path, f"time_s,{name}", *rows(lambda s, uv: f"{s},{uv / scale}")))
    assert_ecg(path, ECG_UV, 128, unit=flag)


def test_a_fast_ecg_is_averaged_down_but_not_across_a_gap(path):
    lines = rows(lambda s, uv: f"{s},{uv}", 2000)
    chunks = of_type(
        recording := Recording(write(path, "time_s,ecg_uv", *lines[:9001], *lines[11_000:])), EcgChunk
    )
    kept = np.r_[:4500, 5500:8000]
    assert recording.rate_hz == pytest.approx(1000)
    assert np.concatenate([chunk.times_s for chunk in chunks]) == pytest.approx(kept / 1000)
    wanted_uv = ecg_uv(2000).reshape(-1, 2).mean(axis=1)[kept]
    assert np.abs(np.concatenate([chunk.samples_uv for chunk in chunks]) - wanted_uv).max() <= 0.5


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ([json.dumps({"dataType": "ECG", "data": [{"voltage": 3}] * 900})], "is JSON, which is not read"),
        (["time_s,ecg_uv", *rows(lambda s, uv: f"{s},{uv}")[::-1]], "run backwards"),
        (["time_s,ecg_uv", *rows(lambda s, uv: f"{min(s, 5)},{uv}")], "line 783: the times .* stand still"),
        (["# OpenSignals Text File Format", "# {}", "1\t2"], "OpenSignals header"),
    ],
)
def test_what_cannot_be_read_is_named(path, lines, named):
    with pytest.raises(RecordingError, match=named):
        list(Recording(write(path, *lines)))
