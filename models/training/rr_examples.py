"""Windows of clean intervals from real hearts, and artificial artifacts to put in them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from models.rr.classifier import AHEAD, Kind
from models.rr.rhythm import MIN_WOBBLE, REMEMBERED, Rhythm
from models.signals.arrays import Floats

CLEAN_AHEAD = AHEAD + 3  # artifacts may use up intervals
SETTLING_BEATS = 40
PREMATURITY = (0.185, 0.58)  # below this, timing alone cannot tell an ectopic beat from sinus arrhythmia


@dataclass(frozen=True)
class Windows:
    intervals_ms: Floats  # rows of `REMEMBERED` before, and `CLEAN_AHEAD` from the suspect on
    wobble: Floats
    drop: Floats

    @classmethod
    def from_runs(cls, runs: list[Floats]) -> Self:
        windows, scales = [], []
        for run in runs:
            rhythm, seen = Rhythm(run[0]), []
            for rr_ms in run.tolist():
                seen.append((rhythm.wobble, rhythm.drop))
                rhythm.add(rr_ms)
            rows = sliding_window_view(run, REMEMBERED + CLEAN_AHEAD)[SETTLING_BEATS:]
            windows.append(rows)
            scales += seen[SETTLING_BEATS + REMEMBERED :][: len(rows)]
        return cls(np.concatenate(windows), *np.array(scales).T)

    def sample(self, count: int, rng: np.random.Generator, weights: Floats | None = None) -> Self:
        chosen = rng.choice(len(self.wobble), count, p=None if weights is None else weights / weights.sum())
        return type(self)(self.intervals_ms[chosen], self.wobble[chosen], self.drop[chosen])

    def varied(self, rng: np.random.Generator) -> Self:
        """Some as from younger or faster hearts than the recordings hold."""
        count = len(self.wobble)
        depth = np.where(rng.random(count) < 0.25, rng.uniform(1, 2.5, count), 1).clip(
            max=(0.11 / self.wobble).clip(min=1)
        )
        speed = np.exp(rng.uniform(-0.5, 0.3, count) * (rng.random(count) < 0.25))
        mean_ms = self.intervals_ms.mean(axis=1, keepdims=True)
        intervals_ms = mean_ms * speed[:, None] * (self.intervals_ms / mean_ms) ** depth[:, None]
        return type(self)(intervals_ms, (self.wobble * depth).clip(min=MIN_WOBBLE), self.drop * depth)


def corrupt(ahead_ms: Floats, kind: Kind, at: int, rng: np.random.Generator) -> Floats:
    """Rows of the same length with that artifact from column `at`; what runs off the end is NaN."""
    count, length = ahead_ms.shape
    before, (first, second, third), after = (
        ahead_ms[:, :at],
        ahead_ms[:, at : at + 3].T,
        ahead_ms[:, at + 3 :],
    )
    early_ms = first * rng.uniform(*PREMATURITY, count)
    if kind is Kind.PVC:
        changed = [first - early_ms, second + early_ms, third]
    elif kind is Kind.PAC:
        changed = [first - early_ms, second, third]
    elif kind is Kind.MISSED:
        changed = [first + second, third]
    elif kind is Kind.EXTRA:
        part_ms = first * rng.uniform(0.12, 0.8, count)
        changed = [part_ms, first - part_ms, second, third]
    else:
        also_ms = second * rng.uniform(*PREMATURITY, count)
        changed = [first - early_ms, second - also_ms, third + early_ms + also_ms]
    return np.hstack([before, np.array(changed).T, after, np.full((count, 1), np.nan)])[:, :length]


def with_later_artifacts(ahead_ms: Floats, earliest: int, rng: np.random.Generator) -> Floats:
    """In bigeminy and in noise the next artifact is close behind; at a gap, what follows is unknown."""
    ahead_ms, is_busy = ahead_ms.copy(), rng.random(len(ahead_ms)) < 0.25
    free_from = np.full(len(ahead_ms), earliest)
    for at in range(earliest, AHEAD):
        for kind, chance in ((Kind.PVC, 0.4), (Kind.PAC, 0.1), (Kind.MISSED, 0.04), (Kind.EXTRA, 0.04)):
            chosen = is_busy & (free_from <= at) & (rng.random(len(ahead_ms)) < chance)
            ahead_ms[chosen] = corrupt(ahead_ms[chosen], kind, at, rng)
            free_from[chosen] = at + 2
    known = np.where(rng.random(len(ahead_ms)) < 0.03, rng.integers(earliest, AHEAD, len(ahead_ms)), 99)
    return np.where(np.arange(ahead_ms.shape[1]) < known[:, None], ahead_ms, np.nan)


def real_changes(windows: Windows, rng: np.random.Generator) -> Windows:
    """Not to be corrected: a change of rate, a surge, deep sinus arrhythmia, fibrillation."""
    count, length = windows.intervals_ms.shape
    beats = np.arange(length) - REMEMBERED + 1.0

    def draw(low: float, high: float) -> Floats:
        return rng.uniform(low, high, (count, 1))

    ramp = draw(-0.8, 0.8) * (
        (beats + draw(0, 3).round() * (draw(0, 1) < 0.3)) / np.exp(draw(-0.5, 2.3))
    ).clip(0, 1)
    surge = draw(-0.35, 0.45) * np.sin(np.pi * (beats / draw(4.5, 12)).clip(0, 1))
    breathing = draw(0.04, 0.2) * np.sin(2 * np.pi * beats / draw(3.3, 9) + draw(0, 7))
    fibrillation = draw(0.1, 0.28) * rng.normal(size=(count, length))
    choice = rng.choice(4, count, p=[0.45, 0.2, 0.25, 0.1])
    changes = np.choose(np.reshape(choice, (-1, 1)), [ramp, surge, breathing, fibrillation])
    intervals_ms = windows.intervals_ms * np.exp(changes)
    own_wobble = np.abs(np.diff(np.log(intervals_ms[:, :REMEMBERED]))).mean(axis=1) * draw(0.6, 1.1)[:, 0]
    wobble = np.where(choice >= 2, own_wobble, windows.wobble).clip(min=MIN_WOBBLE)
    own_drop = -np.diff(np.log(intervals_ms[:, :REMEMBERED])).min(axis=1) * draw(0.7, 1.3)[:, 0]
    return Windows(intervals_ms, wobble, np.maximum(windows.drop, own_drop))


def sudden_slowings(windows: Windows, rng: np.random.Generator) -> Windows:
    """As after a surge or a deep breath: up to a half slower within a beat or two, and perhaps back."""
    count, length = windows.intervals_ms.shape
    beats = np.arange(length) - REMEMBERED + rng.integers(0, 3, (count, 1))
    onset = (beats / rng.uniform(1, 2.5, (count, 1))).clip(0, 1)
    fading = np.exp(-beats.clip(min=0) * rng.uniform(0, 0.25, (count, 1)))
    slowing = 1 + rng.uniform(0.1, 0.55, (count, 1)) * onset * fading
    return replace(windows, intervals_ms=windows.intervals_ms * slowing)
