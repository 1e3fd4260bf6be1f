import numpy as np
import pytest

from models.signals.mspc import Mspc

MIXING = np.array([[1.0, 1, 1, 0], [0, 1, -1, 2]])


def rows(seed):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(4000, 2)) @ MIXING + rng.normal(0, 0.05, (4000, 4))


def test_it_keeps_the_true_subspace_and_passes_99_percent_of_new_clean_rows():
    model = Mspc.fit(rows(1), 0.9)
    t2, q = np.array([model.statistics(row) for row in rows(2)]).T
    assert len(model.components) == 2
    assert [np.mean(t2 <= model.t2_limit), np.mean(q <= model.q_limit)] == pytest.approx(
        [0.99, 0.99], abs=0.007
    )


def test_t2_sees_a_row_far_inside_the_subspace_and_q_one_outside_it(tmp_path):
    Mspc.fit(rows(1), 2).save(tmp_path / "model.json")
    model = Mspc.load(tmp_path / "model.json")
    limits = np.array([model.t2_limit, model.q_limit])
    outside = np.array([1.0, 0, 0, 0])
    assert (model.statistics(5 * MIXING[0]) > limits).tolist() == [True, False]
    assert (model.statistics(outside) > limits).tolist() == [False, True]
    assert model.q_contributions(outside).sum() == pytest.approx(model.statistics(outside)[1])
    assert model.q_contributions(outside).argmax() == 0
