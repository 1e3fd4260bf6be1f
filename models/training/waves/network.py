"""A causal network: strided convolutions, an LSTM that learns the wearer, and a short look ahead."""

import torch
from torch import Tensor, nn

from models.beats.wave_inputs import CHANNELS, DELAY, HEADS, SAMPLES_PER_OUTPUT, STEP
from models.training.streaming import Carry, CausalConvolution, Convolution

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
        self.squeeze = nn.Linear(2 * WIDTH, WIDTH)
        self.ahead = CausalConvolution(WIDTH, WIDTH, 6, dilation=2)
        self.near = Convolution(WIDTH, WIDTH, 5)
        self.heads = nn.Sequential(
            nn.ReLU(),
            nn.Linear(WIDTH, WIDTH),
            nn.ReLU(),
            nn.Linear(WIDTH, len(HEADS) * STEP // SAMPLES_PER_OUTPUT),
        )

    def forward(self, inputs: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Logits as (batch, head, time), and the state with which to go on."""
        carry, values = Carry(state, inputs.shape[0]), inputs.transpose(1, 2)
        for layer in self.front:
            values = layer(values, carry)
        values = values + self.shape(values, carry)
        values = self.squeeze(torch.cat([values, carry.remember(self.memory, values)], dim=2))
        # The five steps from the one described onwards, and a coarser view of all that came since.
        delay = DELAY // STEP
        near = self.near(carry.with_past(values, WIDTH, delay)[:, : 4 - delay])
        logits = self.heads(near + self.ahead(values, carry))
        by_head = logits.reshape(inputs.shape[0], -1, len(HEADS), STEP // SAMPLES_PER_OUTPUT).transpose(1, 2)
        return by_head.reshape(inputs.shape[0], len(HEADS), -1), carry.state()
