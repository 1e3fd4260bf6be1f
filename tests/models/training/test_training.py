"""Training runs end to end on a little data, and gives models that the runtime loads."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from models.apnea.detector import ApneaDetector, seen_of_minute
from models.apnea.night import NightModel
from models.assets import ASSETS
from models.beats.p_network import OFFSETS, PWaveFinder
from models.rhythm.classifier import EcgClassifier, SecondOfEcg
from models.rr.series import IntervalHistory
from models.seizure.baseline import Baseline
from models.seizure.precursor import precursor_rows, precursor_score
from models.signals.network import Network
from models.signals.samples import Samples
from tests.support.signals import sinus_rr

torch = pytest.importorskip("torch", reason="the train extra is not installed")

from models.training import datasets, own_waves, precursor, rr  # noqa: E402
from models.training.apnea import examples, nights  # noqa: E402
from models.training.apnea import train as apnea  # noqa: E402
from models.training.apnea.night import JudgedNight, fitted, train_apnea_night  # noqa: E402
from models.training.apnea.oxygen import train_apnea_oxygen  # noqa: E402
from models.training.ecg_state import sources, train  # noqa: E402
from models.training.ecg_state.network import StateNetwork  # noqa: E402
from models.training.emergency_records import rhythm_records  # noqa: E402
from models.training.fitting import export  # noqa: E402
from models.training.folds import FOLDS, fold_assets, without_fold  # noqa: E402
from models.training.p_wave import train as p_wave  # noqa: E402
from models.training.restoring import restore  # noqa: E402
from models.training.waves.network import WaveNetwork  # noqa: E402


@pytest.mark.long
def test_freshly_trained_models_load_and_run(tmp_path, monkeypatch):
    (tmp_path / "nsr2db").mkdir()
    for person in range(3):
        np.savetxt(
            tmp_path / f"nsr2db/{person}.txt.gz", sinus_rr(2000, 800 + 99 * person, 0.05, person) / 1000
        )
    marked = [
        nights.ApneaNight(
            database,
            "night",
            str(fold),
            sinus_rr(3000, seed=fold),
            (np.arange(45) < 9 * fold) * 1.0,
            ahi=12 * fold,
            stages=np.arange(90.0) % 3,
            spo2_percent=(96 - fold * (np.arange(2700) % 50 > 25)) * 1.0,
        )
        for database in ("hugcdn-oxi", "ucddb")
        for fold in range(FOLDS)
    ]
    monkeypatch.setattr(examples, "marked_nights", lambda _: nights.in_folds(marked))
    for name in ("UP_MINUTES", "ASLEEP_MINUTES"):
        monkeypatch.setattr(examples, name, 8)
    monkeypatch.setattr(apnea, "CROP_MINUTES", 12)
    monkeypatch.setattr(rr, "variable_runs", lambda *_: [])
    monkeypatch.setattr(rr, "EXAMPLES", 500)
    for name in ("STEPS", "CYCLE_STEPS"):
        monkeypatch.setattr(apnea, name, 8)
    monkeypatch.setattr(apnea, "VARIATIONS", 1)
    torch.manual_seed(1)
    rng = np.random.default_rng(1)

    for step in (rr.train_rr, precursor.train_precursor, apnea.train_apnea):
        step(tmp_path, tmp_path, rng, None)
    for fold in range(FOLDS):
        (folder := fold_assets(fold, tmp_path)).mkdir(parents=True)
        apnea.train_apnea(tmp_path, folder, rng, fold)
    for fold in (*range(FOLDS), None):
        train_apnea_oxygen(tmp_path, tmp_path if fold is None else fold_assets(fold, tmp_path), rng, fold)
    train_apnea_night(tmp_path, tmp_path, rng, None)

    assert NightModel.load(tmp_path, with_oxygen=True).deviation >= NightModel.load(tmp_path).deviation > 0
    history = IntervalHistory()
    for interval in datasets.corrected(np.insert(sinus_rr(400, swing=0.05), 200, [600, 1200]), tmp_path):
        assert 750 < interval.rr_ms < 1050
        history.add(interval)
    assert np.isfinite(ApneaDetector(tmp_path)([seen_of_minute(history, 180)])).all()
    population = Baseline("rise", assets=tmp_path).precursor
    assert precursor_score(population, *precursor_rows([history.window(120, 300)])).q_over_limit > 0


@pytest.mark.long
def test_a_seed_gives_one_state_network_which_loads_and_runs(data, tmp_path, monkeypatch):
    def one_short_record(folder, database):
        record = next(
            each for each in rhythm_records(folder, database) if database != "mitdb" or each.name == "205"
        )
        return [
            replace(
                record,
                fold=0,
                leads_uv=record.leads_uv[:1, : round(500 * record.rate_hz)],
            )
        ]

    monkeypatch.setattr(sources, "rhythm_records", one_short_record)
    monkeypatch.setattr(train, "STEPS", 8)
    found = list(sources.real_sources(data))
    monkeypatch.setattr(train, "real_sources", lambda _: found)
    hearts = list(islice(own_waves.ludb_waves(data), 120))  # the eighth person's atria fibrillate
    monkeypatch.setattr(own_waves, "ludb_waves", lambda _: hearts)
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        train.train_ecg_state(data, tmp_path / name, np.random.default_rng(1), 1)
    assert (tmp_path / "first/ecg_state.onnx").read_bytes() == (
        tmp_path / "second/ecg_state.onnx"
    ).read_bytes()
    classifier = EcgClassifier(tmp_path / "first")
    judged = classifier.judge(
        [SecondOfEcg(s + 1, Samples(s + np.arange(130) / 130, np.zeros((1, 130))), 130) for s in range(4)]
    )
    assert sum(judged[-1].probabilities.values()) == pytest.approx(1, abs=1e-5)


def test_no_person_of_the_seizures_is_in_two_folds(data):
    folds = {(each.name[:3], each.fold) for each in rhythm_records(data, "seizeit2-ictal")}
    assert len(folds) == len(dict(folds)) > 3


@pytest.mark.long
def test_no_person_of_the_apnea_nights_is_in_two_folds(data):
    folds = {((each.database, each.person), each.fold) for each in nights.marked_nights(data)}
    assert len(folds) == len(dict(folds)) > 40


def test_everyone_is_left_out_once():
    people = list(range(10))
    left_out = [
        person for fold in range(FOLDS) for person in people if person not in without_fold(people, fold)
    ]
    assert (sorted(left_out), without_fold(people, None)) == (people, people)


@pytest.mark.long
def test_the_p_wave_network_learns_from_nobody_in_its_fold_and_then_runs(data, tmp_path, monkeypatch):
    def source(fold):
        return None if fold == 1 else p_wave.made_up_source(np.random.default_rng(fold))

    people = [(name, fold, source(fold)) for name in ("qtdb", "mitdb", "bidmc") for fold in range(FOLDS)]
    records = [each for each, _ in zip(p_wave.ludb(data), range(6), strict=False)]
    monkeypatch.setattr(p_wave, "real_sources", lambda _: people)
    monkeypatch.setattr(p_wave, "ludb", lambda _: records)
    for name in ("STEPS", "MADE_UP_PEOPLE"):
        monkeypatch.setattr(p_wave, name, 8)
    p_wave.train_p_wave(data, tmp_path, np.random.default_rng(1), 1)
    first, second = PWaveFinder(tmp_path).prs_s(np.zeros((2, len(OFFSETS))), np.full(2, 0.9))
    assert 0 <= (first or 0) == (second or 0) < 0.6


def test_an_exported_network_computes_what_the_trained_one_does_at_any_length(tmp_path):
    torch.manual_seed(1)
    network, inputs = WaveNetwork(), torch.randn(4, 5, 640)
    network(3 * inputs + 1)  # so that its normalisation has something to fold in
    hop = inputs[:1, :, :64]
    export(network.eval(), (hop, torch.zeros_like(network(hop)[1])), tmp_path / "waves.onnx", free_axis=2)
    exported = Network(tmp_path / "waves.onnx")
    logits = np.hstack([exported(piece) for piece in np.split(inputs[0].numpy(), [128], axis=1)])
    assert logits == pytest.approx(network(inputs[:1])[0][0].detach().numpy(), abs=1e-5)


@pytest.mark.parametrize(
    ("make", "name", "shape"),
    [(WaveNetwork, "waves.onnx", (5, 128)), (StateNetwork, "ecg_state.onnx", (3, 569))],
)
def test_a_network_that_is_restored_to_be_refined_computes_what_it_did(make, name, shape):
    restore(network := make(), ASSETS / name)
    inputs = torch.rand(1, *shape)
    for layer in network.modules():
        layer.training = isinstance(layer, torch.nn.BatchNorm1d)
    restored = network(inputs)[0][0].detach().numpy()
    assert restored == pytest.approx(Network(ASSETS / name)(inputs[0].numpy()), abs=1e-3)


def test_a_nights_interval_holds_eight_of_ten_though_each_clinic_marks_differently():
    rng = np.random.default_rng(1)

    def clinic(shift):
        for person, probability in enumerate(rng.uniform(0.25, 0.5, 1000)):
            marked = (10 * probability**0.5 - 1.5 + shift + rng.normal(0, 0.5)) ** 2
            source = nights.ApneaNight(str(shift), "", str(person), None, np.array([marked / 60]), ahi=marked)
            yield JudgedNight(source, np.array([probability]), None)

    model = fitted([night for shift in (-0.5, 0, 0.5) for night in clinic(shift)])
    found = [(model.estimate(night.mean_probability), night.marked_minutes_an_hour) for night in clinic(0.6)]
    assert np.mean([each.least < truth < each.most for each, truth in found]) == pytest.approx(0.8, abs=0.05)
