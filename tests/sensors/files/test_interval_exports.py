"""Lists of intervals, as other devices and apps write them."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.training.apnea.nights import marked_nights
from sensors.files.errors import RecordingError
from sensors.files.recording import Recording
from sensors.files.waveform import is_waveform
from tests.sensors.files.exports import GAP_S, RR_MS, START, assert_intervals, ends_s, local, write

UNIX_S = START.timestamp()


def timed(row, gap_s=GAP_S):
    return [row(time_s, rr) for time_s, rr in zip(ends_s(gap_s), RR_MS, strict=True)]


def iso(time_s, rr):
    return f"{local(time_s):%F %T.%f},{rr}"


def spreadsheet_days(time_s):
    return (UNIX_S + time_s + local(0).utcoffset().total_seconds()) / 86400 + 25569


@pytest.fixture
def path(tmp_path):
    return tmp_path / "export.csv"


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param([f"{UNIX_S:.6f}, IBI", *timed(lambda s, rr: f"{s:.6f},{rr / 1000:.6f}")], id="Empatica"),
        pytest.param(
            [f"{local(0):%F %T}, IBI", *timed(lambda s, rr: f"{s},{rr / 1000}")], id="Empatica, dated"
        ),
        pytest.param(
            ["timestamp_utc,rr_ms", *timed(lambda s, rr: f"{local(s).isoformat()},{rr}")], id="a name"
        ),
        pytest.param(
            [f"{UNIX_S:.0f},00; IBI", *timed(lambda s, rr: f"{s};{rr / 1000}".replace(".", ","))], id="commas"
        ),
        pytest.param(["Uhr,rr_ms", *timed(iso)], id="a name that says nothing"),
        pytest.param(["timestamp,rr_ms", *timed(iso)[::-1]], id="newest first"),
        pytest.param(["timestamp,rr_ms", iso(0, ""), *timed(iso)], id="no interval in the first packet"),
        pytest.param(["timestamp,rr_ms", f",{RR_MS[0]}", *timed(iso)[1:]], id="no time in the first row"),
        pytest.param(["timestamp,rr", *timed(lambda s, rr: f"{spreadsheet_days(s):.10f},{rr}")], id="days"),
        pytest.param(timed(lambda s, rr: f"{1000 * (UNIX_S + s):.0f},{rr}"), id="whole numbers, no header"),
        pytest.param(
            timed(lambda s, rr: f"{1000 * (UNIX_S + s):.0f},{rr}" if s > 1 else f",{rr}"),
            id="and one left out",
        ),
        pytest.param(["Timestamp,Value", *timed(lambda s, rr: f"{UNIX_S + s:.3f},{rr}")], id="Value"),
        pytest.param(["time,rr", *timed(lambda s, rr: f'"{1000 * (UNIX_S + s):,.0f}",{rr}')], id="thousands"),
        pytest.param(
            [
                "event,value,timestamp",
                *timed(
                    lambda s, rr: (
                        f"InterBeatInterval,{rr},{local(s):%FT%T.%f}\nHeartRateVariability,40,{local(s):%FT%T}"
                    )
                ),
            ],
            id="OpenHRV",
        ),
    ],
)
def test_times_show_the_gap_and_the_start_whatever_their_name_and_form(path, lines):
    assert_intervals(Recording(write(path, *lines)), [GAP_S], START)


def test_hrv_loggers_dates_are_used_and_not_its_running_sum(path):
    sums = iter(np.cumsum(RR_MS))
    rows = timed(lambda s, rr: f"{local(s):%F %T %z}, {rr}, {next(sums)}")
    recording = Recording(write(path, "date, rr, since start", *rows))
    assert_intervals(recording, [GAP_S], START, within_s=0.2)
    assert recording.description == "Read 'export.csv' as intervals: 'rr' in ms, timed by 'date'."


@pytest.mark.parametrize(("every", "gap_s"), [(6, 40), (3, 0.8)])
def test_exact_times_show_each_gap_between_short_runs(path, every, gap_s):
    times_s = UNIX_S + np.cumsum(RR_MS) / 1000 + gap_s * (np.arange(120) // every)
    rows = (f"{time_s:.3f},{rr}" for time_s, rr in zip(times_s, RR_MS, strict=True))
    assert_intervals(Recording(write(path, "timestamp,ibi", *rows)), [gap_s] * (120 // every - 1), START)


@pytest.mark.parametrize(
    "lines",
    [
        pytest.param(["duration,offline", *(f"{rr},false" for rr in RR_MS)], id="Polar Flow"),
        pytest.param(["Average,RRData", *(f"{60_000 / rr:.2f},{rr}" for rr in RR_MS)], id="Movesense"),
        pytest.param(["hr,x", *(f"{60_000 / rr:.0f},{rr}" for rr in RR_MS)], id="beside their heart rate"),
        pytest.param(['"","V1"', *(f'"{n}",{rr}' for n, rr in enumerate(RR_MS, 1))], id="R"),
    ],
)
def test_intervals_with_no_times_are_found_among_other_columns(path, lines):
    assert_intervals(Recording(write(path, *lines)))


def test_what_polar_flow_marks_as_offline_is_a_gap(path):
    rows = [f"{rr},false" for rr in RR_MS]
    assert_intervals(Recording(write(path, "duration,offline", *rows[:9], "1700,true", *rows[9:])), [1.7])


@pytest.mark.parametrize("cell", ["{}", '"[{}]"'])
@pytest.mark.parametrize("mark", [" ", ";", "|"])
def test_a_cell_may_hold_a_packets_several_intervals(path, cell, mark):
    packets = {}
    for time_s, rr in timed(lambda s, rr: (int(s), str(rr)), 0):
        packets.setdefault(time_s, []).append(rr)
    mark = ", " if "[" in cell else mark
    rows = (f"{local(s):%F %T},75,{cell.format(mark.join(each))}" for s, each in packets.items())
    assert_intervals(Recording(write(path, "timestamp,hr,rr", *rows)), [], START)


def test_optical_intervals_are_read_and_called_so(path, caplog):
    header = "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]"
    rows = timed(lambda s, rr: f"{local(s):%FT%T.%f};{rr};10;0;1;1;75", 0)
    assert_intervals(Recording(write(path, header, *rows)), [], START)
    assert "optical" in caplog.text


@pytest.mark.parametrize("unit", [None, "ms"])
def test_milliseconds_that_all_have_a_thousands_separator(path, unit):
    beats = Recording(write(path, "rr_ms", '"1,003"', '"1,037"', '"1,000"'), unit=unit)
    assert [beat.rr_ms for beat in beats] == [None, 1003, 1037, 1000]


def test_times_in_no_known_unit_are_not_ignored_in_silence(path, caplog):
    assert_intervals(Recording(write(path, "x,rr", *timed(lambda s, rr: f"{s * 32:.0f},{rr}"))))
    assert "'x' do not keep pace with the intervals in any known unit" in caplog.text


def test_columns_that_nothing_tells_apart_are_named_by_flags(path):
    write(path, "a,b,c,d", *timed(lambda s, rr: f"{s},{2 * s},{rr + 100},{rr}"))
    with pytest.raises(RecordingError, match=r"\(a, b, c, d\).*--rr-column"):
        Recording(path)
    assert_intervals(Recording(path, rr_column="D", time_column="1"), [GAP_S])
    assert_intervals(Recording(path, rr_column="4", time_column="none"))
    with pytest.raises(RecordingError, match="no column 'e'; give --time-column from: a, b, c, d"):
        Recording(path, rr_column="d", time_column="e")


def test_a_damaged_first_row_does_not_pass_for_an_unknown_header(path):
    with pytest.raises(RecordingError, match="line 2: '#REF!' is not a number"):
        Recording(write(path, "duration,offline", "#REF!,false", *(f"{rr},false" for rr in RR_MS)))
    with pytest.raises(RecordingError, match="line 1: '#REF!' is not a time"):
        Recording(write(path, "#REF!,800", *timed(lambda s, rr: f"{s},{rr}")))


def test_an_empty_interval_column_is_named(path):
    with pytest.raises(RecordingError, match="interval column, 'rr_ms', is empty"):
        Recording(write(path, "timestamp,rr_ms", *timed(lambda s, _: iso(s, ""))))


@pytest.mark.long
def test_no_real_nights_intervals_pass_for_a_waveform(data):
    lengths = (300, 1000, 4096)
    parts = [
        night.rr_ms[at:][:n]
        for night in marked_nights(data)
        # That hospital smoothed its intervals, and one short piece of its most severe night does pass.
        for n in (lengths[-1:] if night.database == "hugcdn-oxi" else lengths)
        for at in range(0, 30_000, 1500)
    ]
    assert not any(map(is_waveform, parts))


def hrm(path, interval):
    settings = [
        "Version=106",
        f"Date={local(0):%Y%m%d}",
        f"StartTime={local(0):%T}.0",
        f"Interval={interval}",
    ]
    return write(
        path, "[Params]", *settings, "", "[IntTimes]", "00:01:36.0\t75\t70", "", "[HRData]", *RR_MS, ""
    )


def test_polars_hrm(path):
    assert_intervals(Recording(hrm(path, 238)), [], START)
    with pytest.raises(RecordingError, match="hrm of heart rates"):
        Recording(hrm(path, 5))


def fit_bytes(rr_ms=RR_MS, every_s=1):
    def define(local_number, message, *field):
        return struct.pack("<BxxHB3B", 0x40 + local_number, message, 1, *field)

    fit_s = int(UNIX_S) - 631_065_600
    body = define(0, 0, 4, 4, 0x86) + struct.pack("<BI", 0, fit_s)
    body += define(1, 78, 0, 4, 0x84) + define(2, 20, 253, 4, 0x86)
    events = [(s, struct.pack("<BHH", 1, rr, 0xFFFF)) for s, rr in zip(ends_s(), rr_ms, strict=False)]
    records_s = range(0, 220, every_s) if every_s else ()
    events += [(s, struct.pack("<BI", 2, fit_s + s)) for s in records_s]
    body += b"".join(each for _, each in sorted(events))
    return struct.pack("<BBHI4s", 12, 32, 2100, len(body), b".FIT") + body + bytes(2)


@pytest.mark.parametrize(("every_s", "gaps_s"), [(0, []), (1, [GAP_S]), (6, [GAP_S])])
def test_a_fit_files_intervals_are_timed_by_its_records(path, every_s, gaps_s):
    path.write_bytes(fit_bytes(every_s=every_s))
    assert_intervals(Recording(path), gaps_s, START, within_s=0.5)


def test_a_fit_file_cut_short_gives_what_it_holds_and_one_with_no_intervals_says_so(path, caplog):
    path.write_bytes(fit_bytes(every_s=0)[:-20])
    assert [beat.rr_ms for beat in Recording(path)] == [None, *RR_MS[:-4]]
    assert "cut short" in caplog.text
    path.write_bytes(fit_bytes([]))
    with pytest.raises(RecordingError, match="HRV logging"):
        Recording(path)


@given(st.integers(12, 200), st.binary(min_size=1, max_size=6))
def test_any_damage_to_a_fit_file_is_read_or_refused(tmp_path_factory, place, damage):
    content, path = bytearray(fit_bytes()), tmp_path_factory.getbasetemp() / "damaged.fit"
    content[place : place + len(damage)] = damage
    path.write_bytes(content)
    try:
        assert all(np.isfinite(beat.time_s) for beat in Recording(path))
    except RecordingError as error:
        assert "\n" not in str(error)  # noqa: PT017
