"""Training runs end to end on a little data, and gives models that the runtime loads."""

import numpy as np
import pytest

from models.apnea import ApneaDetector
from models.rr.series import IntervalHistory
from models.seizure.baseline import Baseline
from models.seizure.precursor import precursor_row, precursor_score
from tests.support.signals import sinus_rr

torch = pytest.importorskip("torch", reason="the train extra is not installed")

from models.training import apnea, datasets, precursor, rr  # noqa: E402


def test_freshly_trained_models_load_and_run(tmp_path, monkeypatch):
    (tmp_path / "nsr2db").mkdir()
    for person in range(3):
        np.savetxt(
            tmp_path / f"nsr2db/{person}.txt.gz", sinus_rr(2000, 800 + 99 * person, 0.05, person) / 1000
        )
    night = datasets.ApneaNight("night", "1", sinus_rr(3000), np.arange(45) % 2.0)
    monkeypatch.setattr(apnea, "polysomnography_nights", lambda _: [])
    monkeypatch.setattr(apnea, "STEPS", 10)
    monkeypatch.setattr(apnea, "apnea_nights", lambda _: [night])
    monkeypatch.setattr(rr, "EXAMPLES", 500)
    torch.manual_seed(1)
    rng = np.random.default_rng(1)

    rr.train_rr(tmp_path, tmp_path, rng)
    precursor.train_precursor(tmp_path, tmp_path, rng)
    apnea.train_apnea(tmp_path, tmp_path, rng)

    history = IntervalHistory()
    for interval in datasets.corrected(np.insert(sinus_rr(400, swing=0.05), 200, [600, 1200]), tmp_path):
        assert 750 < interval.rr_ms < 1050
        history.add(interval)
    assert 0 < ApneaDetector(tmp_path).probability(history, 180) < 1
    population = Baseline("rise", assets=tmp_path).precursor
    assert precursor_score(population, precursor_row(history.window(120, 300))).q_over_limit > 0


def test_nobody_is_on_both_sides_of_the_split():
    training, held_out = datasets.split_by_person(list(range(9)))
    assert (sorted(training + held_out), len(held_out)) == (list(range(9)), 3)
