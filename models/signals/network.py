"""Runs the ONNX networks that ship in `assets`."""

import math
from functools import cache
from pathlib import Path

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from models.signals.arrays import Floats


@cache
def _session(path: Path) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])


class Network:
    """Runs on the calling thread, and carries any state from call to call."""

    def __init__(self, path: Path) -> None:
        self._session = _session(path)
        self._states: dict[str, NDArray[np.float32]] = {
            each.name: np.zeros(each.shape, np.float32) for each in self._session.get_inputs()[1:]
        }
        self._outputs = [each.name for each in self._session.get_outputs()]

    def __call__(self, example: Floats) -> Floats:
        result: Floats = self.each(example[None])[0]
        return result

    def each(self, examples: Floats) -> Floats:
        """Only a network that was exported with a free first axis takes several."""
        inputs = {"input": np.ascontiguousarray(examples, np.float32), **self._states}
        results, *states = self._session.run(self._outputs, inputs)
        if states:
            self._states = dict(zip(self._states, states, strict=True))
        return np.asarray(results, np.float64)


def probability(logit: float) -> float:
    return 0.5 + 0.5 * math.tanh(logit / 2)
