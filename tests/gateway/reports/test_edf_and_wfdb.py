"""Exports, read back by libraries that share no code with ours."""

import edfio
import numpy as np
import pytest
import wfdb

from gateway.errors import GatewayError
from gateway.reports.export.formats import export
from sensors.files.recording import Recording
from sensors.readings import EcgChunk
from sensors.simulator.script import Activity
from tests.support.signals import EVENING, chunk, of_type, raised, record, run_pipeline, simulated_ecg

RATE_HZ = 130.06
_, ECG_UV, TRUTH = simulated_ecg((Activity.ECTOPIC, 100), (Activity.ASYSTOLE, 12), (Activity.QUIET, 38))
KEPT = np.r_[: 40 * 130, 55 * 130 : len(ECG_UV)]


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "night.db"
    record(path, [chunk(KEPT / RATE_HZ, ECG_UV[KEPT])])
    return path


def assert_beats_are_in_place(places, symbols):
    true_places = np.array([beat.time_s * 130 for beat in TRUTH])
    nearest = np.abs(np.array(places)[:, None] - true_places).argmin(axis=1)
    assert len(places) > 115
    assert np.abs(true_places[nearest] - places).max() < 2
    assert [symbol == "V" for symbol in symbols] == [TRUTH[index].is_ventricular for index in nearest]


def test_edf_keeps_samples_rate_date_gaps_beats_and_alerts(database, tmp_path):
    export(database, "edf", tmp_path / "night.edf")
    edf = edfio.read_edf(tmp_path / "night.edf")
    (signal,) = edf.signals
    assert (edf.reserved, signal.physical_dimension) == ("EDF+C", "uV")
    assert signal.sampling_frequency == pytest.approx(RATE_HZ, rel=1e-7)
    assert signal.data[KEPT].tolist() == ECG_UV[KEPT].tolist()
    assert (edf.startdate, edf.starttime) == (EVENING.astimezone().date(), EVENING.astimezone().time())
    gap, alarm, *_ = (each for each in edf.annotations if len(each.text) > 1)
    assert (gap.text, gap.onset, gap.duration) == (
        "Signal missing",
        pytest.approx(40, abs=0.03),
        pytest.approx(15, abs=0.03),
    )
    assert (alarm.text, alarm.onset) == ("alarm: no_heartbeat", pytest.approx(100, abs=1.1))
    assert_beats_are_in_place(
        *zip(
            *((each.onset * RATE_HZ, each.text) for each in edf.annotations if len(each.text) == 1),
            strict=True,
        )
    )


def test_wfdb_keeps_them_too(database, tmp_path):
    export(database, "wfdb", tmp_path / "night.hea")
    signal, marks = wfdb.rdrecord(tmp_path / "night"), wfdb.rdann(str(tmp_path / "night"), "qrs")
    assert (signal.fs, signal.base_datetime.astimezone()) == (pytest.approx(RATE_HZ), EVENING)
    assert np.flatnonzero(np.isfinite(signal.p_signal[:, 0])).tolist() == KEPT.tolist()
    assert (signal.p_signal[KEPT, 0] * 1000).round().tolist() == ECG_UV[KEPT].tolist()
    assert list(filter(None, marks.aux_note)) == ["Signal missing", "alarm: no_heartbeat"]
    is_beat = np.array(marks.symbol) != '"'
    assert_beats_are_in_place(marks.sample[is_beat], np.array(marks.symbol)[is_beat])


@pytest.mark.parametrize(
    ("file_format", "name"), [("edf", "night.edf"), ("wfdb", "night"), ("csv", "night.csv")]
)
def test_our_own_export_reads_back_with_its_gap_and_no_new_alarm(database, tmp_path, file_format, name):
    export(database, file_format, tmp_path / name)
    readings = list(Recording(tmp_path / name))
    assert (
        np.concatenate([each.samples_uv for each in of_type(readings, EcgChunk)]).tolist()
        == ECG_UV[KEPT].tolist()
    )
    assert [alert.kind for alert in raised(run_pipeline(readings))] == ["no_heartbeat"]


def test_edf_keeps_the_fraction_of_a_second_at_which_it_starts(tmp_path):
    started = EVENING.replace(microsecond=730_000)
    record(tmp_path / "night.db", [chunk(KEPT / RATE_HZ, ECG_UV[KEPT])], started)
    export(tmp_path / "night.db", "edf", path := tmp_path / "night.edf")
    edf = edfio.read_edf(path)
    assert edf.starttime == started.astimezone().time()
    beats = ((each.onset * RATE_HZ, each.text) for each in edf.annotations if len(each.text) == 1)
    assert_beats_are_in_place(*zip(*beats, strict=True))
    chunks = of_type(recording := Recording(path), EcgChunk)
    assert recording.started == started
    assert np.concatenate([each.samples_uv for each in chunks]).tolist() == ECG_UV[KEPT].tolist()


def test_a_signal_beyond_16_bits_is_scaled_in_edf_and_widened_in_wfdb(tmp_path):
    record(tmp_path / "night.db", [chunk(np.arange(1300) / 130, ECG_UV[:1300] + 90_000)])
    for file_format in ("edf", "wfdb"):
        export(tmp_path / "night.db", file_format, tmp_path / "night")
    assert edfio.read_edf(tmp_path / "night").signals[0].data[:1300] == pytest.approx(
        ECG_UV[:1300] + 90_000, abs=1.5
    )
    assert wfdb.rdrecord(tmp_path / "night").p_signal[:, 0] * 1000 == pytest.approx(ECG_UV[:1300] + 90_000)


def test_sessions_of_different_rates_are_refused(tmp_path):
    for rate_hz in (130, 250):
        record(tmp_path / "night.db", [chunk(np.arange(1300) / rate_hz, ECG_UV[:1300], rate_hz)])
    with pytest.raises(GatewayError, match="--from and --to"):
        export(tmp_path / "night.db", "edf", tmp_path / "night.edf")
