"""The training loop and the ONNX export that every network shares."""

import math
import warnings
from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn


def fit(
    network: nn.Module,
    inputs: Tensor,
    targets: Tensor,
    loss: Callable[[Tensor, Tensor], Tensor],
    *,
    epochs: int,
    batch_size: int,
    weight_decay: float,
) -> None:
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=weight_decay)
    steps = epochs * math.ceil(len(inputs) / batch_size)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, max_lr=4e-3, total_steps=steps)
    network.train()
    for _ in range(epochs):
        for batch in torch.randperm(len(inputs)).split(batch_size):  # type: ignore[no-untyped-call]
            optimiser.zero_grad()
            torch.autograd.backward(loss(network(inputs[batch]), targets[batch]))
            optimiser.step()
            schedule.step()
    network.eval()


def export(network: nn.Module, example: Tensor, path: Path) -> None:
    """Write the network for batches of one."""
    # The newer exporter writes the trainer's file paths into the model; the older one warns of its age.
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network, (example[None],), path, input_names=["input"], opset_version=17, dynamo=False
        )
