"""Runs the ONNX networks that ship in `assets`."""

from functools import cache
from pathlib import Path

import numpy as np
import onnxruntime

from models.arrays import Floats

ASSETS = Path(__file__).with_name("assets")


class Network:
    """A network with one input and one output, run on the calling thread."""

    def __init__(self, path: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])

    def __call__(self, example: Floats) -> Floats:
        (batch,) = self._session.run(None, {"input": example[None].astype(np.float32)})
        return np.asarray(batch[0], np.float64)


@cache
def load_network(path: Path) -> Network:
    return Network(path)
