"""Layers that carry their past in one flat state, so that an exported network runs piece by piece."""

import torch
from torch import Tensor, nn


class Carry:
    """Hands out the pieces of one state, and gathers the pieces of the next."""

    def __init__(self, state: Tensor | None, batch: int) -> None:
        self._state, self._batch, self._offset = state, batch, 0
        self._kept: list[Tensor] = []

    def state(self) -> Tensor:
        return torch.cat(self._kept, dim=1)

    def with_past(self, values: Tensor, channels: int, length: int) -> Tensor:
        joined = torch.cat([self._take(channels, length), values], dim=2)
        self._kept.append(joined[:, :, -length:].flatten(1))
        return joined

    def remember(self, memory: nn.LSTM, values: Tensor) -> Tensor:
        before = tuple(self._take(1, memory.hidden_size).transpose(0, 1).contiguous() for _ in range(2))
        remembered, after = memory(values.transpose(1, 2), before)
        self._kept += [part[0] for part in after]
        return torch.transpose(remembered, 1, 2)

    def _take(self, *shape: int) -> Tensor:
        if self._state is None:
            return torch.zeros(self._batch, *shape)
        start, self._offset = self._offset, self._offset + shape[0] * shape[1]
        return self._state[:, start : self._offset].reshape(-1, *shape)


class CausalConvolution(nn.Module):
    def __init__(self, inputs: int, outputs: int, size: int, stride: int = 1, dilation: int = 1) -> None:
        super().__init__()
        self.inputs, self.past = inputs, (size - 1) * dilation + 1 - stride
        self.layers = nn.Sequential(
            nn.Conv1d(inputs, outputs, size, stride, dilation=dilation, bias=False),
            nn.BatchNorm1d(outputs),
            nn.ReLU(),
        )

    def forward(self, values: Tensor, carry: Carry) -> Tensor:
        result: Tensor = self.layers(carry.with_past(values, self.inputs, self.past))
        return result
