"""The training loop and the ONNX export that every network shares."""

import logging
import math
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

log = logging.getLogger(__name__)


def tensor(values: ArrayLike) -> Tensor:
    return torch.from_numpy(np.array(values, np.float32))


def optimise(
    network: nn.Module, losses: Iterator[Tensor], steps: int, weight_decay: float, refines: bool = False
) -> None:
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=weight_decay)
    fastest = 1.5e-3 if refines else 4e-3
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, max_lr=fastest, total_steps=steps, pct_start=0.15
    )
    network.train()
    total, tenth = 0.0, max(1, steps // 10)
    for step, loss in enumerate(islice(losses, steps), 1):
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        total += loss.item()
        if step % tenth == 0:
            log.info("  step %d of %d: loss %.4f", step, steps, total / tenth)
            total = 0.0
    network.eval()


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
    batches = (batch for _ in range(epochs) for batch in torch.split(torch.randperm(len(inputs)), batch_size))
    losses = (loss(network(inputs[batch]), targets[batch]) for batch in batches)
    optimise(network, losses, epochs * math.ceil(len(inputs) / batch_size), weight_decay)


def export(
    network: nn.Module, examples: tuple[Tensor, ...], path: Path, free_axis: int | None = None
) -> None:
    """For `input`, and `state` if it has one, of just these shapes, but for that axis of `input`."""
    # The newer exporter writes the trainer's file paths into the model; the older one warns of its age.
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            network,
            examples,
            path,
            input_names=["input", "state"][: len(examples)],
            dynamic_axes=None if free_axis is None else {"input": {free_axis: "any"}},
            opset_version=17,
            dynamo=False,
        )
