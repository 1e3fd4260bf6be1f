"""Files that other libraries wrote."""

import datetime

import edfio
import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from sensors.files.errors import RecordingError
from sensors.files.recording import Recording
from sensors.readings import EcgChunk
from tests.support.signals import of_type, simulated_ecg

_, ECG_UV, _ = simulated_ecg(rate_hz=360)


def read(path, **options):
    chunks = of_type(Recording(path, **options), EcgChunk)
    return np.hstack([(chunk.times_s, chunk.samples_uv, *chunk.other_leads_uv) for chunk in chunks])


def edf_bytes(label="EKG chest", unit="mV"):
    signals = [
        edfio.EdfSignal(np.arange(600.0), 10, label="Airflow"),
        edfio.EdfSignal(ECG_UV / 1000, 360, label=label, physical_dimension=unit, physical_range=(-5, 5)),
    ]
    start = edfio.Recording(startdate=datetime.date(2025, 3, 1))
    return edfio.Edf(signals, recording=start, starttime=datetime.time(23, 10), annotations=[]).to_bytes()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.bin"  # the name says nothing


def test_edf_gives_its_ecg_and_its_date(path):
    path.write_bytes(edf_bytes())
    times_s, ecg_uv = read(path)
    assert (ecg_uv.tolist(), times_s[-1]) == (ECG_UV.tolist(), pytest.approx(60 - 1 / 360))
    assert f"{Recording(path).started.astimezone():%F %R}" == "2025-03-01 23:10"


def test_a_discontinuous_edf_keeps_its_gap(path):
    content = edf_bytes().replace(b"EDF+C", b"EDF+D")
    for second in reversed(range(30, 60)):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 25))
    path.write_bytes(content)
    assert np.diff(read(path)[0])[30 * 360 - 1] == pytest.approx(25 + 1 / 360)


def test_an_edf_cut_short_gives_what_it_holds(path, caplog):
    path.write_bytes(edf_bytes()[:-900])
    assert read(path).shape[1] == 58 * 360
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("written", "named", "remedy"),
    [
        ({"label": "X7"}, "--leads from: Airflow, X7", {"leads": ["x7"]}),
        ({"unit": ""}, "has no unit; give --unit", {"unit": "mV"}),
        ({"unit": "V"}, "said to be V.*give --unit mV", {"unit": "mV"}),
    ],
)
def test_an_unclear_edf_names_the_flag_that_settles_it(path, written, named, remedy):
    path.write_bytes(edf_bytes(**written))
    with pytest.raises(RecordingError, match=named):
        read(path)
    assert read(path, **remedy)[1].tolist() == ECG_UV.tolist()


def test_bdf_gives_all_of_its_24_bits(path):
    signal = edfio.BdfSignal(
        ECG_UV * 1.0, 360, label="ECG", physical_dimension="uV", physical_range=(-2e5, 2e5)
    )
    path.write_bytes(edfio.Bdf([signal], annotations=[]).to_bytes())
    assert read(path)[1].tolist() == ECG_UV.tolist()


def test_an_edfs_version_may_be_padded_with_zeros(path):
    path.write_bytes(b"0" + bytes(7) + edf_bytes()[8:])
    assert read(path)[1].tolist() == ECG_UV.tolist()


def test_an_edfs_annotations_may_have_no_samples(path):
    content = edf_bytes()
    records = np.frombuffer(content[1024:], "<i2").reshape(60, -1)[:, :370]
    path.write_bytes(content[:920] + b"0".ljust(8) + content[928:1024] + records.tobytes())
    assert read(path)[1].tolist() == ECG_UV.tolist()


def test_a_zone_in_an_edfs_header_is_used(path):
    content = edf_bytes()
    path.write_bytes(
        content[:88] + b"Startdate 01-MAR-2025 X X DEVTYPE=Faros180_TZ=+0530".ljust(80) + content[168:]
    )
    assert Recording(path).started.isoformat() == "2025-03-01T17:40:00+00:00"


def test_an_edf_at_2_khz_is_read_at_half_of_that(path):
    signal = edfio.EdfSignal(ECG_UV[:2000].repeat(2) * 1.0, 2000, label="ECG", physical_dimension="uV")
    path.write_bytes(edfio.Edf([signal]).to_bytes())
    assert (Recording(path).rate_hz, read(path)[1].tolist()) == (1000, ECG_UV[:2000].tolist())


@given(st.integers(168, 1023), st.text("0123456789-.e D+", max_size=8))
def test_any_damage_to_an_edf_header_is_read_or_refused(tmp_path_factory, place, text):
    content, path = bytearray(edf_bytes()), tmp_path_factory.getbasetemp() / "damaged.edf"
    content[place : place + len(text)] = text.encode()
    path.write_bytes(content)
    try:
        assert all(np.isfinite(reading.time_s) for reading in Recording(path))
    except RecordingError as error:
        assert "\n" not in str(error)  # noqa: PT017


@pytest.fixture
def record(tmp_path):
    signals = np.tile(np.c_[-ECG_UV, ECG_UV] / 1000, (4, 1))
    signals[1000:2000] = np.nan
    described = {"fmt": ["16"] * 2, "adc_gain": [1000] * 2, "baseline": [0] * 2, "write_dir": str(tmp_path)}
    wfdb.wrsamp("night", 360, ["mV"] * 2, ["V5", "MLII"], signals, **described)
    return tmp_path / "night"


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_wfdb_gives_its_leads_and_its_missing_samples_are_a_gap(record, suffix):
    kept = np.r_[:1000, 2000 : 4 * len(ECG_UV)]
    times_s, ecg_uv = read(record.with_suffix(suffix))
    assert (times_s.tolist(), ecg_uv.tolist()) == ((kept / 360).tolist(), np.tile(ECG_UV, 4)[kept].tolist())
    assert read(record, leads=["MLII", "V5"])[2].tolist() == (-ecg_uv).tolist()


@pytest.mark.parametrize("suffix", [".hea", ".dat"])
def test_wfdbs_header_may_be_separated_by_tabs(record, suffix):
    whole, header = read(record), record.with_suffix(".hea")
    header.write_text(header.read_text().replace(" ", "\t"))
    assert read(record.with_suffix(suffix)).tolist() == whole.tolist()


def test_wfdbs_header_may_leave_out_the_length(record):
    whole, header = read(record), record.with_suffix(".hea")
    header.write_text(header.read_text().replace(f" {4 * len(ECG_UV)}", "", 1))
    assert read(record).tolist() == whole.tolist()


@pytest.mark.parametrize("has_layout", [False, True])
def test_wfdb_of_several_segments_is_one_recording(record, has_layout):
    one, count, lines = read(record), 4 * len(ECG_UV), []
    if has_layout:  # its signals then come in any order
        signals = "".join(f"~ 0 1000/mV 16 0 0 0 0 {name}\n" for name in ("MLII", "RESP", "V5"))
        record.with_name("layout.hea").write_text(f"layout 3 360 0\n{signals}")
        lines.append("layout 0")
    lines += [f"night {count}", "~ 720", f"night {count}"]
    first = f"whole/{len(lines)} {2 + has_layout} 360 {2 * count + 720}"
    record.with_name("whole.hea").write_text("\n".join([first, *lines, ""]))
    wanted = np.hstack([one, one + np.array([[count / 360 + 2], [0]])])
    assert np.allclose(read(record.with_name("whole")), wanted)


def test_wfdb_without_all_of_its_signal_file_is_refused(record):
    record.with_suffix(".dat").write_bytes(record.with_suffix(".dat").read_bytes()[:5000])
    with pytest.raises(RecordingError, match="whole"):
        read(record)
    record.with_suffix(".dat").unlink()
    with pytest.raises(RecordingError, match=r"needs .*night\.dat"):
        read(record)


def test_a_real_wearables_edf_reads_as_another_library_reads_it(data):
    (path,) = (data / "seizeit2").glob("*.edf")
    assert np.abs(read(path)[1] - edfio.read_edf(path).signals[0].data).max() <= 0.5
