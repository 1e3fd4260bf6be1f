import shutil
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from gateway.errors import GatewayError
from gateway.offline.edits import edit
from gateway.reports.export.formats import export
from gateway.store.database import open_for_writing
from tests.support.signals import (
    EVENING,
    chunk,
    column,
    read_csv,
    record,
    simulated_ecg,
    sinus_rr,
    strap_beats,
)

TIMES_S, ECG_UV, _ = simulated_ecg()


@pytest.fixture
def database(tmp_path):
    record(tmp_path / "night.db", [chunk(TIMES_S, ECG_UV)])
    return tmp_path / "night.db"


def exported(database, *bounds):
    export(database, "csv", database.with_name("out.csv"), *bounds)
    rows = read_csv(database.with_name("out.csv"))
    return column(rows, "time_s"), column(rows, "ecg_uv")


@pytest.mark.parametrize(
    "bounds", [(9.999, 19.999), tuple(EVENING + timedelta(seconds=s) for s in (9.999, 19.999))]
)
def test_a_range_in_seconds_or_by_the_clock(database, bounds):
    times_s, ecg_uv = exported(database, *bounds)
    assert times_s == pytest.approx(TIMES_S[1300:2600], abs=1e-6)
    assert ecg_uv.tolist() == ECG_UV[1300:2600].tolist()


@pytest.mark.parametrize(
    ("later", "second_start_s"), [(timedelta(hours=1), 3600), (timedelta(hours=-5), TIMES_S[-1] + 10)]
)
def test_sessions_follow_each_other_even_if_the_clock_went_back(database, later, second_start_s):
    record(database, [chunk(TIMES_S, ECG_UV)], EVENING + later)
    assert exported(database)[0] == pytest.approx(np.r_[TIMES_S, TIMES_S + second_start_s], abs=1e-6)


def test_a_damaged_block_costs_only_itself_and_is_reported(database, caplog):
    record(database, [chunk(TIMES_S, ECG_UV)], EVENING + timedelta(hours=1))
    with open_for_writing(database) as db, db.atomic():
        db.execute("UPDATE ecg_blocks SET data = substr(data, 2) WHERE session_id = 1")
    assert len(exported(database)[0]) == len(TIMES_S)
    assert "from 0.0 to 60.0 s is left out" in caplog.text


def test_intervals_keep_time_across_a_gap(tmp_path):
    rr_ms = np.r_[sinus_rr(20), 30e3, sinus_rr(20)]
    record(tmp_path / "night.db", strap_beats(rr_ms))
    export(tmp_path / "night.db", "rr", tmp_path / "rr.txt")
    assert np.loadtxt(tmp_path / "rr.txt") == pytest.approx(rr_ms, abs=0.002)


def test_an_empty_export_is_an_error_and_replaces_nothing(database):
    database.with_name("out.csv").write_text("earlier")
    with pytest.raises(GatewayError, match="holds no ECG"):
        exported(database, 500)
    assert database.with_name("out.csv").read_text() == "earlier"


@pytest.mark.parametrize("suffix", ["", "-wal", ".copy"])
def test_no_database_is_replaced_by_an_export(database, suffix):
    shutil.copy(database, f"{database}.copy")
    with pytest.raises(GatewayError, match="damage the database"):
        export(database, "csv", Path(f"{database}{suffix}"))


def test_a_note_stays_text_in_a_spreadsheet(database):
    for number, note in enumerate(("=1+1", " @SUM(A1)", "fell;-2+3", "quiet, then loud")):
        edit(database, command="missed", time=30.0 + 2 * number, note=note)
    export(database, "alerts", database.with_name("alerts.csv"))
    notes = {row["note"] for row in read_csv(database.with_name("alerts.csv"))}
    assert notes == {"'=1+1", "' @SUM(A1)", "fell;'-2+3", "quiet, then loud"}
