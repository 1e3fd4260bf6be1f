import gc
import gzip
import tempfile
import zipfile

import numpy as np
import pytest
import wfdb

from sensors.files import archive
from sensors.files.errors import RecordingError
from sensors.files.recording import Recording
from tests.sensors.files.exports import RR_MS, assert_ecg, assert_intervals, ecg_uv
from tests.sensors.files.test_edf_and_wfdb import ECG_UV, edf_bytes

INTERVALS = "".join(f"{rr}\n" for rr in RR_MS).encode()


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


@pytest.fixture
def zipped(tmp_path, scratch):
    def zipped(members):
        with zipfile.ZipFile(tmp_path / "export.zip", "w", zipfile.ZIP_DEFLATED) as file:
            for name, content in members.items():
                file.writestr(name, content)
        return tmp_path / "export.zip"

    return zipped


def test_a_gz_of_text_or_of_edf_is_read_and_our_copy_then_goes(tmp_path, scratch):
    (path := tmp_path / "night.gz").write_bytes(gzip.compress(INTERVALS))
    assert_intervals(Recording(path))
    path.write_bytes(gzip.compress(edf_bytes()))
    assert_ecg(path, ECG_UV, 360, Recording(path).started)
    gc.collect()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    "members",
    [
        {"export/2026-03-14 22-00-00.txt": INTERVALS, "export/": b"", "__MACOSX/._a.txt": b"\0\5"},
        {"README.txt": b"Exported at night", "night.txt": INTERVALS},
        {"EDA.csv": b"0.5\n0.6\n0.7\n", "IBI.csv": INTERVALS},
        {"../../outside.txt": INTERVALS},
    ],
)
def test_a_zips_one_recording_is_found(zipped, members, tmp_path):
    assert_intervals(recording := Recording(zipped(members)))
    assert next(name for name, content in members.items() if content == INTERVALS) in recording.description
    assert sorted(path.name for path in tmp_path.iterdir()) == ["export.zip", "scratch"]


def test_of_several_recordings_one_must_be_named(zipped):
    path = zipped({"a/monday.txt": b"900\n910\n", "a/tuesday.txt": INTERVALS})
    with pytest.raises(RecordingError, match=r"--member from: a/monday\.txt, a/tuesday\.txt"):
        Recording(path)
    assert_intervals(Recording(path, member="tuesday.txt"))
    with pytest.raises(RecordingError, match="no one file 'friday'"):
        Recording(path, member="friday")


@pytest.mark.parametrize("member", [None, "whole.hea"])
def test_a_zipped_wfdb_record_of_segments_is_one_recording(zipped, tmp_path, member):
    described = {"fmt": ["16"], "adc_gain": [1000], "baseline": [0], "write_dir": str(tmp_path)}
    wfdb.wrsamp("part", 128, ["mV"], ["II"], ecg_uv(128)[:, None] / 1000, **described)
    members = {f"r/{path.name}": path.read_bytes() for path in tmp_path.glob("part.*")}
    path = zipped(members | {"r/whole.hea": b"whole/2 1 128 2048\npart 1024\npart 1024\n"})
    assert_ecg(path, np.tile(ecg_uv(128), 2), 128, member=member)


@pytest.mark.parametrize(
    ("members", "named"),
    [
        ({"big.txt": b"800\n" * 2000, "more.txt": b"800\n" * 2000}, "unpacks to over"),
        ({"a.txt": b"800\nlost\n810\n820\n"}, r"export\.zip/a\.txt, line 2: 'lost'"),
        ({"a.gz": gzip.compress(INTERVALS)}, "within an archive"),
        ({"[Content_Types].xml": b"", "xl/workbook.xml": b""}, "spreadsheet.*CSV"),
        ({}, "holds no recording"),
    ],
)
def test_a_wrong_archive_is_refused_with_its_cause(zipped, monkeypatch, members, named):
    monkeypatch.setattr(archive, "MOST_UNPACKED_BYTES", 10_000)
    with pytest.raises(RecordingError, match=named):
        list(Recording(zipped(members)))


def test_an_archive_cut_short_is_refused(zipped):
    path = zipped({"a.txt": INTERVALS})
    for content in (path.read_bytes(), gzip.compress(INTERVALS)):
        path.write_bytes(content[:-30])
        with pytest.raises(RecordingError, match="damaged or unfinished"):
            Recording(path)
