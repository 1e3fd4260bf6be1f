"""Draws a beat and those before it, as from another lead, night and conduction time.

Few recordings hold a long P-R, and a network that sees few learns to put P where it usually is. So
real P waves are lifted out, and set down again wider, notched, and anywhere up to `LONGEST_PR_S`.
"""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from models.beats.conditioning import NETWORK_RATE_HZ, Cleaner
from models.beats.p_network import AVERAGED_BEATS, OFFSETS_S, PLACES_S, p_inputs
from models.signals.arrays import Floats
from models.training.ecg_records import SOURCE_RATE_HZ, noise_folds, recorded_noise
from models.training.waves.sources import NO_P, Source

LONGEST_PR_S = 0.42
P_HALF_WIDTH_S = 0.075
QRS_ONSET_S = -0.04
PEAK_WIDTH_S = 0.011
MOST_BEATS = 12


class Beats:
    """A source's cleaned leads, and those of its beats for which a P wave would be sought."""

    def __init__(self, source: Source) -> None:
        self.leads_uv = np.array([Cleaner(SOURCE_RATE_HZ)(lead) for lead in source.leads_uv], np.float32)
        length_s, rr_s = self.leads_uv.shape[1] / SOURCE_RATE_HZ, np.diff(source.beats_s, prepend=-9)
        is_used = (source.is_ventricular != 1) & (source.beats_s > 0.8) & (source.beats_s < length_s - 0.2)
        self.times_s = source.beats_s[is_used] + Cleaner(SOURCE_RATE_HZ).delay_s
        self.rr_s, self.pr_s = rr_s[is_used], source.pr_s[is_used]
        self.labelled = np.flatnonzero(~np.isnan(self.pr_s))


class Examples:
    def __init__(self, data: Path, rng: np.random.Generator, left_out: int | None) -> None:
        self._rng = rng
        self._lifted = (OFFSETS_S + 0.2, 0.1 * np.exp(-0.5 * ((OFFSETS_S + 0.2) / 0.02) ** 2))
        noises = (recorded_noise(data, kind, 0, NETWORK_RATE_HZ) for kind in ("EM", "MA", "BW"))
        recorded = [noise[noise_folds(noise) != left_out] for noise in noises]
        phases = np.cumsum(rng.normal(6.5, 9, 100_000)) * 2 * np.pi / NETWORK_RATE_HZ
        self._fibrillation = np.sin(phases) + 0.3 * np.sin(2 * phases)
        cleaned = [Cleaner(NETWORK_RATE_HZ)(each) for each in (*recorded, rng.normal(size=100_000))]
        self._noises = [each / each.std() for each in cleaned]

    def draw(self, beats: Beats) -> tuple[Floats, Floats]:
        """The network's input, and the share of each of its outputs in the right answer."""
        rng, last = self._rng, int(self._rng.choice(beats.labelled))
        count = MOST_BEATS if rng.random() < 0.9 else int(rng.integers(1, 5))
        chosen = np.arange(last + 1 - min(count, len(beats.times_s)), last + 1)
        stretch, shift_s = np.exp(rng.uniform(-0.25, 0.25)), rng.normal(0, 0.015)  # R may be put on the S
        jitters_s = rng.normal(0, rng.uniform(0, 0.015) * (rng.random() < 0.2), len(chosen))  # a blunt QRS
        times_s = beats.times_s[chosen] + jitters_s - jitters_s[-1] + shift_s
        rows_uv = self._lead_uv(beats, times_s[:, None] + OFFSETS_S / stretch)
        rr_s, pr_s = beats.rr_s[last] * stretch, beats.pr_s[last]
        if pr_s != NO_P:
            pr_s = (pr_s + shift_s) * stretch
            if pr_s > 0.11 and rng.random() < 0.65:
                self._lift_p_waves(rows_uv, pr_s)
                pr_s = self._fibrillate(rows_uv) if rng.random() < 0.12 else self._put_p_waves(rows_uv, rr_s)
        elif rng.random() < 0.3:  # someone else's, or a wide QRS would come to mean that there is none
            pr_s = self._put_p_waves(rows_uv, rr_s)
        size_uv = _height_uv(rows_uv)
        for _ in range(rng.choice(3, p=[0.3, 0.55, 0.15])):
            noise = self._noises[rng.integers(len(self._noises))]
            rows_uv += self._pieces(noise, len(chosen)) * size_uv * np.exp(rng.uniform(-6, -2.6))
        rows_uv *= np.exp(rng.uniform(np.log(400), np.log(3500))) / size_uv
        rows_uv += rng.normal(0, rng.uniform(0.3, 4), rows_uv.shape)
        weights = (1 - 1 / AVERAGED_BEATS) ** np.arange(len(chosen))[::-1]
        (inputs,) = p_inputs(rows_uv[-1:], weights[None] @ rows_uv / weights.sum(), np.array([rr_s]))
        shares = np.r_[np.exp(-0.5 * ((PLACES_S + pr_s) / PEAK_WIDTH_S) ** 2) * (pr_s != NO_P), pr_s == NO_P]
        return inputs, shares / shares.sum()

    def _lead_uv(self, beats: Beats, times_s: Floats) -> Floats:
        rng, leads_uv = self._rng, beats.leads_uv
        first, second = rng.integers(len(leads_uv), size=2) * [rng.random() < 0.7, 1]
        positions = (times_s * SOURCE_RATE_HZ).clip(0, leads_uv.shape[1] - 2)
        left, share, mix = positions.astype(int), positions % 1, rng.normal(0, 0.4) * (first != second)
        earlier, later = (leads_uv[first, at] + mix * leads_uv[second, at] for at in (left, left + 1))
        rows_uv = (earlier * (1 - share) + later * share) * rng.choice([1, -1], p=[0.85, 0.15])
        if rng.random() < 0.4:  # an amplifier's own high-pass gives the wave a trough behind it
            rows_uv = lfilter([1, -1], [1, -rng.uniform(0.92, 1)], rows_uv - rows_uv[:, :1])
        return np.asarray(rows_uv, np.float64)

    def _lift_p_waves(self, rows_uv: Floats, pr_s: float) -> None:
        """Keeps the usual wave, about its peak and as a share of the beat's height. The noise stays."""
        edges_s = [-pr_s - P_HALF_WIDTH_S, min(-pr_s + P_HALF_WIDTH_S, QRS_ONSET_S)]
        span = slice(*OFFSETS_S.searchsorted(edges_s))
        wave_uv = rows_uv[:, span].mean(axis=0)
        wave_uv -= np.linspace(wave_uv[0], wave_uv[-1], len(wave_uv))
        rows_uv[:, span] -= wave_uv
        self._lifted = (OFFSETS_S[span] + pr_s, wave_uv / _height_uv(rows_uv))

    def _fibrillate(self, rows_uv: Floats) -> float:
        size_uv = np.ptp(self._lifted[1]) * _height_uv(rows_uv) * self._rng.uniform(0, 0.7)
        rows_uv += self._pieces(self._fibrillation, len(rows_uv)) * size_uv
        return NO_P

    def _put_p_waves(self, rows_uv: Floats, rr_s: float) -> float:
        """Adds the wave that was lifted last. Returns the last beat's P-R."""
        rng, count = self._rng, len(rows_uv)
        longest_s = np.clip(rr_s - 0.3 * min(rr_s, 1.3) ** 0.5 - 0.08, 0.14, LONGEST_PR_S)
        prs_s = np.full(count, rng.uniform(0.12, longest_s))
        if rng.random() < 0.15:  # conduction that varies from beat to beat
            prs_s = (prs_s + rng.normal(0, rng.uniform(0, 0.04), count)).clip(0.1, LONGEST_PR_S)
        since_s = (OFFSETS_S + prs_s[:, None]) / min(np.exp(rng.uniform(-0.15, 0.45)), prs_s.min() / 0.11)
        waves = np.interp(since_s, *self._lifted)
        if rng.random() < 0.35 and prs_s.min() > 0.17:  # a large or late left atrium adds a hump or a trough
            waves += rng.uniform(-0.9, 0.7) * np.interp(since_s - rng.uniform(0.035, 0.06), *self._lifted)
        rows_uv += waves * _height_uv(rows_uv) * np.exp(rng.uniform(-0.8, 0.5))
        return float(prs_s[-1])

    def _pieces(self, noise: Floats, count: int) -> Floats:
        starts = self._rng.integers(len(noise) - 200 * count) + 200 * np.arange(count)
        return np.asarray(noise[starts[:, None] + np.arange(len(OFFSETS_S))], np.float64)


def _height_uv(rows_uv: Floats) -> float:
    return float(np.ptp(rows_uv[-1])) + 100
