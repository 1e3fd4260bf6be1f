"""A causal network of convolutions only, so that its memory is short and known."""

import torch
from torch import Tensor, nn

from models.rhythm.classifier import CHANNELS
from models.rhythm.states import RATE_HZ, SUMMARY_SIZE, EcgState
from models.training.streaming import Carry, CausalConvolution, Convolution

WIDTH = 40
STEPS_A_SECOND = 13


class StateNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.front = nn.ModuleList(
            [CausalConvolution(CHANNELS, 16, 10, 2), CausalConvolution(16, WIDTH, 12, 5)]
        )
        self.rhythm = nn.ModuleList(
            CausalConvolution(WIDTH, WIDTH, 3, dilation=step) for step in (1, 2, 3, 6)
        )
        self.summary = Convolution(2 * WIDTH, SUMMARY_SIZE, 1)
        self.recent = CausalConvolution(SUMMARY_SIZE, SUMMARY_SIZE, 3)
        self.head = nn.Sequential(
            nn.Linear(4 * SUMMARY_SIZE + 1, 96),
            nn.ReLU(),
            nn.Dropout(0.1),
            nn.Linear(96, len(EcgState)),
        )

    def summarise(self, values: Tensor, carry: Carry) -> Tensor:
        """From (batch, sample, channel) to (batch, second, `SUMMARY_SIZE`)."""
        for layer in self.front:
            values = layer(values, carry)
        for layer in self.rhythm:
            values = values + layer(values, carry)
        seconds = values.reshape(values.shape[0], -1, STEPS_A_SECOND, WIDTH)
        # onnxruntime's own mean adds in an order that depends on the number of seconds.
        means = seconds.cumsum(2)[:, :, -1] / STEPS_A_SECOND
        return torch.relu(self.summary(torch.cat([means, seconds.amax(2)], dim=2)))

    def judge(self, summaries: Tensor, usual: Tensor, carry: Carry) -> Tensor:
        """Logits for each second. Its `usual` is a mean summary and a 1, or zeros if that is unknown."""
        joined = carry.with_past(summaries, SUMMARY_SIZE, 1)
        change = ((joined[:, 1:] + joined[:, :-1]) / 2 - usual[:, :, :-1]).abs() * usual[:, :, -1:]
        logits: Tensor = self.head(
            torch.cat([summaries, self.recent(summaries, carry), change, usual], dim=2)
        )
        return logits

    def forward(self, inputs: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """From each second's inputs and `usual`, to the states' probabilities and that second's summary."""
        carry, width = Carry(state, inputs.shape[0]), RATE_HZ * CHANNELS
        summaries = self.summarise(inputs[:, :, :width].reshape(inputs.shape[0], -1, CHANNELS), carry)
        probabilities = self.judge(summaries, inputs[:, :, width:], carry).softmax(dim=2)
        return torch.cat([probabilities, summaries], dim=2), carry.state()
