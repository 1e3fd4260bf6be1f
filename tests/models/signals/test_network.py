import subprocess
import sys

import numpy as np
import pytest

from models.assets import ASSETS
from models.signals.network import Network


def test_running_a_model_leaves_no_telemetry(tmp_path):
    """With its telemetry on, onnxruntime keeps a device id and a queue of reports in the home folder."""
    program = "from models.apnea.detector import ApneaDetector; ApneaDetector()"
    subprocess.run([sys.executable, "-c", program], env={"HOME": str(tmp_path)}, check=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "shape", "axis", "step"),
    [("waves", (5, 64 * 24), 1, 64), ("apnea", (8, 120 * 24), 1, 120), ("ecg_state", (24, 569), 0, 1)],
)
def test_a_network_gives_the_same_bits_however_many_steps_come_together(name, shape, axis, step):
    inputs, results = np.random.default_rng(1).normal(size=shape), []
    for cuts in ([], [1, 2, 9, 12], range(1, 24)):
        network, pieces = Network(ASSETS / f"{name}.onnx"), np.split(inputs, [step * at for at in cuts], axis)
        results.append(np.concatenate([network(piece) for piece in pieces], -(name == "waves")).tolist())
    assert results[0] == results[1] == results[2]
