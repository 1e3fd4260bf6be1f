"""The apnea networks."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from models.apnea.detector import Logits
from models.apnea.rhythm import CHANNELS
from models.training.streaming import Carry, CausalConvolution

WIDTH = 40
STEPS_A_MINUTE = 5
OUTPUTS = len(Logits._fields)


class FeatureNetwork(nn.Module):
    def __init__(self, examples: Tensor, outputs: int, noise: float) -> None:
        """In training, so much `noise` keeps it from leaning on any one feature."""
        super().__init__()
        self._mean, self._deviation, self._noise = examples.mean(dim=0), examples.std(dim=0) + 1e-6, noise
        self.layers = nn.Sequential(
            nn.Linear(examples.shape[1], 2 * WIDTH), nn.SiLU(), nn.Dropout(0.2), nn.Linear(2 * WIDTH, outputs)
        )

    def forward(self, features: Tensor) -> Tensor:
        values = ((features - self._mean) / self._deviation).clamp(-5, 5)
        if self.training:
            values = values + self._noise * torch.randn_like(values)
        logits: Tensor = self.layers(values)
        return logits


class SideBySide(nn.Module):
    def __init__(self, *members: nn.Module) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)

    def forward(self, features: Tensor) -> Tensor:
        return torch.cat([member(features) for member in self.members], dim=1)


class ApneaNetwork(nn.Module):
    """Causal convolutions down to five steps a minute, then a recurrent memory."""

    def __init__(self) -> None:
        super().__init__()
        self.front = nn.ModuleList(
            [
                CausalConvolution(CHANNELS, 24, 8, 2),
                CausalConvolution(24, WIDTH, 6, 3),
                CausalConvolution(WIDTH, WIDTH, 6, 2),
                CausalConvolution(WIDTH, WIDTH, 6, 2),
            ]
        )
        self.cycles = CausalConvolution(WIDTH, WIDTH, 7)
        self.dropout = nn.Dropout(0.2)
        self.memory = nn.LSTM(WIDTH, WIDTH, batch_first=True)
        self.minute = CausalConvolution(2 * WIDTH, WIDTH, 12, STEPS_A_MINUTE)
        self.decision = nn.Linear(WIDTH, OUTPUTS)

    def forward(self, inputs: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Logits for each minute, and the state with which to go on."""
        carry = Carry(state, inputs.shape[0])
        return self.logits(inputs, carry), carry.state()

    def logits(self, inputs: Tensor, carry: Carry) -> Tensor:
        values = inputs.transpose(1, 2)
        for layer in self.front:
            values = layer(values, carry)
        values = self.dropout(values + self.cycles(values, carry))
        values = torch.cat([values, carry.remember(self.memory, values)], dim=2)
        logits: Tensor = self.decision(self.minute(self.dropout(values), carry))
        return logits


class Ensemble(nn.Module):
    def __init__(self, members: Sequence[ApneaNetwork]) -> None:
        super().__init__()
        self._members, self.registered = members, nn.ModuleList(members)

    def forward(self, inputs: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        carry = Carry(state, inputs.shape[0])
        first, *others = (member.logits(inputs, carry) for member in self._members)
        return sum(others, first) / len(self._members), carry.state()
