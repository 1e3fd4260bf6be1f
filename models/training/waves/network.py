"""A causal network: strided convolutions, an LSTM that learns the wearer, and a short look ahead."""

import torch
from torch import Tensor, nn

from models.beats.wave_inputs import CHANNELS
from models.beats.wave_layout import DELAY, HEADS, SAMPLES_PER_OUTPUT, STEP
from models.training.streaming import Carry, CausalConvolution

WIDTH = 64


class WaveNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.front = nn.ModuleList(
            [
                CausalConvolution(CHANNELS, 24, 10, 2),
                CausalConvolution(24, 40, 6, 2),
                CausalConvolution(40, WIDTH, 6, 2),
            ]
        )
        self.shape = CausalConvolution(WIDTH, WIDTH, 3)
        self.memory = nn.LSTM(WIDTH, WIDTH, batch_first=True)
        self.squeeze = nn.Conv1d(2 * WIDTH, WIDTH, 1)
        self.ahead = CausalConvolution(WIDTH, WIDTH, 6, dilation=2)
        self.near = nn.Sequential(nn.Conv1d(WIDTH, WIDTH, 5, bias=False), nn.BatchNorm1d(WIDTH))
        self.heads = nn.Sequential(
            nn.ReLU(),
            nn.Conv1d(WIDTH, WIDTH, 1),
            nn.ReLU(),
            nn.Conv1d(WIDTH, len(HEADS) * STEP // SAMPLES_PER_OUTPUT, 1),
        )

    def forward(self, inputs: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Logits as (batch, head, time), and the state with which to go on."""
        carry, values = Carry(state, inputs.shape[0]), inputs
        for layer in self.front:
            values = layer(values, carry)
        values = values + self.shape(values, carry)
        values = self.squeeze(torch.cat([values, carry.remember(self.memory, values)], dim=1))
        # The five steps from the one described onwards, and a coarser view of all that came since.
        delay = DELAY // STEP
        near = self.near(carry.with_past(values, WIDTH, delay)[:, :, : 4 - delay])
        logits = self.heads(near + self.ahead(values, carry))
        by_head = logits.unflatten(1, (len(HEADS), -1)).transpose(2, 3).flatten(2)
        return by_head, carry.state()
