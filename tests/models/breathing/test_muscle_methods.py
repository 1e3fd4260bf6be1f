import numpy as np
import pytest

from models.breathing.monitor import Breathing
from models.breathing.subtraction import MOST_TEMPLATES, TemplateBank
from models.breathing.wave import Breath
from sensors.readings import EcgChunk
from sensors.simulator.script import Activity
from tests.support.programs import heartgate
from tests.support.signals import chunk, column, of_type, read_csv, run_pipeline, simulated_ecg, write_ecg

METHODS = [
    "muscle-lowpass",
    "muscle-integral",
    "muscle-cancel",
    "subtraction-hilbert",
    "subtraction-difference",
]
TIMES_S, ECG_UV, _ = simulated_ecg((Activity.ECTOPIC, 100), rate_hz=1000)
# At 10 a minute, where the simulated QRS and rhythm sway at 14.
MUSCLE_UV = np.random.default_rng(1).normal(0, 14, len(TIMES_S)) * (1 + np.cos(2 * np.pi * TIMES_S / 6))


@pytest.mark.parametrize("method", METHODS)
def test_each_follows_the_muscles_and_not_the_heart(method):
    events = run_pipeline([chunk(TIMES_S, ECG_UV + MUSCLE_UV, 1000)], {"breathing": method})
    assert of_type(events, Breathing)[-1].rate_bpm == pytest.approx(10, abs=0.3)
    assert [each.inspiration_s for each in of_type(events, Breath)[-12:]] == pytest.approx(
        np.arange(6, 73, 6), abs=0.6
    )


def test_muscle_activity_in_any_of_three_leads_is_found(tmp_path):
    table = np.c_[TIMES_S, ECG_UV, -ECG_UV / 2, ECG_UV / 3 + MUSCLE_UV]
    np.savetxt(tmp_path / "leads.csv", table, "%.3f", ",", header="time_s,vx_uv,vy_uv,vz_uv", comments="")
    rates_bpm = []
    for leads in ("vx", "vx,vy,vz"):
        heartgate(
            "analyze", tmp_path / "leads.csv", "--out", tmp_path, "--breathing", METHODS[1], "--leads", leads
        )
        rates_bpm.append(column(read_csv(tmp_path / "breathing.csv"), "rate_bpm")[-1])
    assert rates_bpm == pytest.approx([np.nan, 10], abs=0.3, nan_ok=True)


def test_a_straps_rate_is_refused_with_the_reason(tmp_path):
    recording = write_ecg(tmp_path / "h10.csv", *simulated_ecg()[:2])
    done = heartgate("analyze", recording, "--out", tmp_path / "out", "--breathing", METHODS[0], check=False)
    assert done.returncode == 1
    assert "above 120 Hz" in done.stderr
    assert "at 130 Hz" in done.stderr


def test_the_bank_fits_a_known_shape_shifted_and_scaled_and_stays_bounded():
    rng, bank = np.random.default_rng(1), TemplateBank()
    beat_uv = np.exp(-0.5 * ((np.arange(120) - 60) / 4) ** 2)
    bank.fit(1000 * beat_uv, 10)
    later_uv = 700 * np.roll(beat_uv, 6)
    assert np.ptp(later_uv - bank.fit(later_uv, 10)) < 1
    assert len(bank.templates_uv) == 1
    for _ in range(50):
        bank.fit(rng.normal(size=120), 10)
    assert len(bank.templates_uv) == MOST_TEMPLATES


@pytest.mark.parametrize("method", ["muscle-lowpass", "subtraction-hilbert"])
def test_real_muscle_activity_follows_the_measured_airflow(data, method):
    ecg_uv = np.load(data / "physio/ecg2.npy")[:240_000].round().astype(np.int64)
    inflow = -np.load(data / "physio/resp2_airflow.npy")[:240_000]
    inflow = np.convolve(inflow - np.median(inflow), np.ones(200) / 200, "same")
    events = run_pipeline([EcgChunk(np.arange(len(ecg_uv)) / 1000, ecg_uv, 1000)], {"breathing": method})
    inspirations = np.array([round(1000 * each.inspiration_s) for each in of_type(events, Breath)])
    assert np.mean(inflow[inspirations - 500] > 0) > 0.9
    is_in = inflow > 0.4 * inflow.max()
    starts_s = np.flatnonzero(is_in[1:] & ~is_in[:-1]) / 1000
    starts_s = starts_s[(np.diff(starts_s, prepend=-9) > 2.5) & (starts_s > 170) & (starts_s < 230)]
    assert of_type(events, Breathing)[-1].rate_bpm == pytest.approx(60 / np.diff(starts_s).mean(), abs=1)
