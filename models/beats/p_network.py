"""Finds a beat's P wave with a small network that sees the beat beside the mean of the last few."""

import statistics
from collections import deque
from pathlib import Path

import numpy as np

from models.arrays import Floats
from models.beats.conditioning import NETWORK_RATE_HZ
from models.network import Network

NETWORK_FILE = "p_wave.onnx"
OFFSETS = np.arange(-73, 8)  # from R, in samples at the network's rate
OFFSETS_S = OFFSETS / NETWORK_RATE_HZ
PLACES_S = OFFSETS_S[1::2]  # the network weighs each of these, and last that there is no P wave
CHANNELS = 4
AVERAGED_BEATS = 8
STEADY_PR_S = 0.05
_BEFORE_QRS = slice(int(np.searchsorted(OFFSETS_S, -0.07)))
_PEAK = np.array([0.5, 1, 1, 1, 0.5])


def p_inputs(beat_uv: Floats, usual_uv: Floats, rr_s: float) -> Floats:
    """The slopes of the beat and of the usual one, the usual one itself, and the time since the last R."""
    slope_uv, usual_slope_uv = beat_uv[1:] - beat_uv[:-1], usual_uv[1:] - usual_uv[:-1]
    # A mean of square roots, so that a tall T wave does not dwarf the P wave.
    size_uv = (float(np.sqrt(np.abs(usual_slope_uv[_BEFORE_QRS])).sum()) / _BEFORE_QRS.stop) ** 2 + 1
    level_uv = usual_uv[1:] - usual_uv[_BEFORE_QRS.stop]
    waves = np.arcsinh(np.array([slope_uv, usual_slope_uv, level_uv / 6]) / (2 * size_uv))
    return np.concatenate([waves, np.tanh(2 * (OFFSETS_S[None, 1:] + rr_s) - 0.6)])


class PWaveFinder:
    def __init__(self, assets: Path) -> None:
        self._network = Network(assets / NETWORK_FILE)
        self._usual_uv = np.zeros(len(OFFSETS))
        self._prs_s: deque[float | None] = deque(maxlen=9)

    def pr_s(self, beat_uv: Floats, rr_s: float | None) -> float | None:
        """From the P wave's peak to R, given the cleaned ECG at `OFFSETS`."""
        self._usual_uv += (beat_uv - self._usual_uv) / min(len(self._prs_s) + 1, AVERAGED_BEATS)
        pr_s = _likeliest_pr_s(self._network(p_inputs(beat_uv, self._usual_uv, rr_s or 1.0)))
        self._prs_s.append(pr_s)
        # Fibrillation throws up stray bumps. Real P waves come with most beats, and keep their distance.
        seen_s = [each for each in self._prs_s if each is not None]
        if pr_s is None or 2 * len(seen_s) <= len(self._prs_s):
            return None
        usual_s = statistics.median(seen_s)
        is_steady = 2 * sum(abs(each - usual_s) < STEADY_PR_S for each in seen_s) > len(self._prs_s)
        return pr_s if is_steady else None


def _likeliest_pr_s(logits: Floats) -> float | None:
    """The middle of the 60 ms that most likely hold the peak, if that is likelier than no wave at all."""
    weights = np.exp(logits - logits.max())
    masses = np.correlate(weights[:-1], _PEAK, "same")
    peak = int(masses.argmax())
    if masses[peak] <= weights[-1]:
        return None
    near = slice(max(0, peak - 2), min(peak + 3, len(PLACES_S)))
    pr_s = -float(weights[near] @ PLACES_S[near] / weights[near].sum())
    return pr_s if pr_s > 0 else None
