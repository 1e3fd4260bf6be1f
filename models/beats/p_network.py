"""Finds a beat's P wave with a small network that sees the beat beside the mean of the last few."""

import statistics
from collections import deque
from pathlib import Path

import numpy as np

from models.beats.conditioning import NETWORK_RATE_HZ
from models.signals.arrays import Floats
from models.signals.network import Network

NETWORK_FILE = "p_wave.onnx"
OFFSETS = np.arange(-73, 8)  # from R, in samples at the network's rate
OFFSETS_S = OFFSETS / NETWORK_RATE_HZ
PLACES_S = OFFSETS_S[1::2]  # the network weighs each of these, and last that there is no P wave
CHANNELS = 4
AVERAGED_BEATS = 8
STEADY_PR_S = 0.05
_BEFORE_QRS = slice(int(np.searchsorted(OFFSETS_S, -0.07)))
_PEAK = np.array([0.5, 1, 1, 1, 0.5])
_PADDED_PLACES_S = np.pad(PLACES_S, 2)
_AROUND = np.add.outer(np.arange(len(PLACES_S)), np.arange(len(_PEAK)))  # each place, among the padded ones


def p_inputs(beats_uv: Floats, usual_uv: Floats, rr_s: Floats) -> Floats:
    """For each beat: its slope and the usual one's, the usual one itself, and the time since the last R."""
    slope_uv, usual_slope_uv = beats_uv[:, 1:] - beats_uv[:, :-1], usual_uv[:, 1:] - usual_uv[:, :-1]
    # A mean of square roots, so that a tall T wave does not dwarf the P wave.
    size_uv = np.sqrt(np.abs(usual_slope_uv[:, _BEFORE_QRS])).mean(axis=1, keepdims=True) ** 2 + 1
    level_uv = usual_uv[:, 1:] - usual_uv[:, _BEFORE_QRS.stop, None]
    waves = np.arcsinh(np.array([slope_uv, usual_slope_uv, level_uv / 6]) / (2 * size_uv))
    return np.stack([*waves, np.tanh(2 * (OFFSETS_S[1:] + rr_s[:, None]) - 0.6)], axis=1)


class PWaveFinder:
    def __init__(self, assets: Path) -> None:
        self._network = Network(assets / NETWORK_FILE)
        self._usual_uv, self._averaged = np.zeros(len(OFFSETS)), 0
        self._prs_s: deque[float | None] = deque(maxlen=9)

    def prs_s(self, beats_uv: Floats, rr_s: Floats) -> list[float | None]:
        """From each P wave's peak to R, given the cleaned ECG at `OFFSETS` around the next beats."""
        usual_uv = np.array([*map(self._learn, beats_uv)])
        logits = self._network.each(p_inputs(beats_uv, usual_uv, rr_s))
        return [*map(self._if_steady, _likeliest_prs_s(logits))]

    def _learn(self, beat_uv: Floats) -> Floats:
        self._averaged = min(self._averaged + 1, AVERAGED_BEATS)
        self._usual_uv = self._usual_uv + (beat_uv - self._usual_uv) / self._averaged
        return self._usual_uv

    def _if_steady(self, pr_s: float | None) -> float | None:
        """Fibrillation throws up stray bumps. Real P waves come with most beats, and keep their distance."""
        self._prs_s.append(pr_s)
        seen_s = [each for each in self._prs_s if each is not None]
        if pr_s is None or 2 * len(seen_s) <= len(self._prs_s):
            return None
        usual_s = statistics.median(seen_s)
        is_steady = 2 * sum([abs(each - usual_s) < STEADY_PR_S for each in seen_s]) > len(self._prs_s)
        return pr_s if is_steady else None


def _likeliest_prs_s(logits: Floats) -> list[float | None]:
    """The middle of the 60 ms that most likely hold the peak, if that is likelier than no wave at all."""
    weights = np.exp(logits - logits.max(axis=1, keepdims=True))
    padded = np.zeros((len(logits), len(_PADDED_PLACES_S)))
    padded[:, 2:-2] = weights[:, :-1]
    masses = (padded[:, _AROUND] * _PEAK).sum(axis=2)
    near = _AROUND[masses.argmax(axis=1)]
    near_weights = np.take_along_axis(padded, near, axis=1)
    prs_s = -(near_weights * _PADDED_PLACES_S[near]).sum(axis=1) / (near_weights.sum(axis=1) + 1e-300)
    are_found = (masses.max(axis=1) > weights[:, -1]) & (prs_s > 0)
    return [pr_s if is_found else None for pr_s, is_found in zip(prs_s.tolist(), are_found, strict=True)]
