"""Reads an exported network back, so that training can go on from it."""

from pathlib import Path

import onnx
import torch
from onnx.numpy_helper import to_array
from torch import Tensor, nn

from models.training.fitting import tensor
from models.training.streaming import Convolution

ONNX_GATES = [0, 2, 3, 1]  # where ONNX has each of PyTorch's four


def restore(network: nn.Module, path: Path) -> None:
    """The export folded each normalisation into its convolution. The next batch in training unfolds it."""
    graph = onnx.load(path).graph
    values = {each.name: each for each in graph.initializer}
    values |= {node.output[0]: node.attribute[0].t for node in graph.node if node.op_type == "Constant"}
    layers = {name.removesuffix(".convolution"): each for name, each in network.named_modules()}
    with torch.no_grad():
        for node in (each for each in graph.node if each.op_type in ("Gemm", "MatMul", "LSTM")):
            name = node.name.removesuffix(f"/{node.op_type}").removesuffix("/convolution").rpartition("/")[2]
            layer, (weights, *more) = (
                layers[name],
                (tensor(to_array(values[each])) for each in node.input[1:4]),
            )
            if isinstance(layer, Convolution):
                kernel = layer.kernel.weight
                kernel.copy_(weights.reshape(kernel.shape[::-1]).permute(2, 1, 0))
                _unfold_at_next_batch(layer.norm, more[0])
            elif isinstance(layer, nn.Linear):
                layer.weight.copy_(weights.T)
                layer.bias.copy_(tensor(to_array(values[f"{name}.bias"])))
            else:
                parts = weights[0], more[0][0], *more[1][0].chunk(2)
                for parameter, part in zip(layer.parameters(), parts, strict=True):
                    parameter.copy_(torch.cat([part.chunk(4)[gate] for gate in ONNX_GATES]))


def _unfold_at_next_batch(norm: nn.BatchNorm1d, bias: Tensor) -> None:
    def unfold(_: nn.Module, inputs: tuple[Tensor, ...]) -> None:
        with torch.no_grad():
            norm.weight.copy_((inputs[0].var((0, 2), correction=0) + norm.eps).sqrt())
            norm.bias.copy_(inputs[0].mean((0, 2)) + bias)
        hook.remove()

    hook = norm.register_forward_pre_hook(unfold)
