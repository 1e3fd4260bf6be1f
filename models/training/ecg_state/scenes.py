"""Stretches of ECG with their labels: from a recording, rebuilt from its beats, or invented."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from models.rhythm.states import RATE_HZ
from models.signals.arrays import Floats
from models.training.ecg_records import SOURCE_RATE_HZ
from models.training.ecg_state import labels as label
from models.training.ecg_state.labels import Labels
from models.training.ecg_state.sources import LABELS_HZ, Source
from models.training.own_waves import OwnWaves, Wave, played
from models.training.waves.made_up import OFFSETS_S, qrst_uv

LENGTH_S = 17
TIMES_S = np.arange(LENGTH_S * RATE_HZ) / RATE_HZ
ENDS_S = np.arange(1, LENGTH_S + 1.0)


@dataclass(frozen=True)
class Scene:
    ecg_uv: Floats  # at `TIMES_S`
    labels: Labels  # at `ENDS_S`
    sizes_uv: Floats  # of what noise would have to hide, likewise


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def wandering(rng: np.random.Generator, every_s: float) -> Floats:
    """A smooth random course of about unit size."""
    knots = rng.normal(size=int(LENGTH_S / every_s) + 2)
    position = TIMES_S / every_s
    left, eased = position.astype(int), 0.5 - 0.5 * np.cos(np.pi * (position % 1))
    return np.asarray(knots[left] * (1 - eased) + knots[left + 1] * eased, np.float64)


def recorded(source: Source, start_s: float, speed: float) -> Scene:
    """A record that is too short is mirrored at its ends."""
    last = len(source.lead_uv) - 2
    positions = np.abs(last - np.abs(last - np.abs(start_s + TIMES_S * speed) * SOURCE_RATE_HZ))
    left, share = positions.astype(int), positions % 1
    steps = np.round((start_s + ENDS_S * speed) * LABELS_HZ).astype(int)
    is_inside = (steps >= 2 * LABELS_HZ) & (steps < len(source.labels))
    steps = steps.clip(0, len(source.labels) - 1)
    labels = np.where(is_inside, source.labels[steps], label.ANY)
    return Scene(
        source.lead_uv[left] * (1 - share) + source.lead_uv[left + 1] * share,
        labels,
        np.where(labels & ~label.VENTRICULAR, source.qrs_uv, source.swings_uv[steps]).clip(min=50),
    )


def cut_wave(source: Source, beat: Floats, before_s: float) -> Wave:
    time_s, rr_s = beat.tolist()
    offsets_s = np.arange(-before_s, min(0.6, max(0.42, 0.7 * rr_s)), 1 / SOURCE_RATE_HZ)
    start = round((time_s - before_s) * SOURCE_RATE_HZ)
    values_uv = source.lead_uv[start : start + len(offsets_s)]
    line_uv = np.linspace(values_uv[:4].mean(), values_uv[-8:].mean(), len(offsets_s))
    return Wave(offsets_s, values_uv - line_uv, rr_s)


def invented_wave(rng: np.random.Generator, breadth: float, p_uv: float) -> Wave:
    p_wave_uv = p_uv * np.exp(-0.5 * ((OFFSETS_S + rng.uniform(0.12, 0.2)) / rng.uniform(0.016, 0.03)) ** 2)
    return Wave(OFFSETS_S, qrst_uv(rng, breadth, 0.8) + p_wave_uv, 0.8)


def repeated(rng: np.random.Generator, wave: Wave, rr_s: float, jitter: float, labels: int | None) -> Scene:
    """That beat at another rate. Its QRS keeps its width, and the rest shortens as a heart's does."""
    steps_s = rr_s * np.exp(rng.normal(0, jitter, int(3 + 2 * LENGTH_S / rr_s)).clip(-0.7, 0.7))
    beats_s = np.cumsum(steps_s) - steps_s[0] * (1 + rng.random())
    heights = 1 + rng.uniform(0, 0.15) * rng.normal(size=len(beats_s))
    return Scene(
        wave.at(TIMES_S, beats_s, heights, rr_s * log_uniform(rng, 0.85, 1.15)),
        label.beats_or_flat(ENDS_S, beats_s) if labels is None else np.full(LENGTH_S, labels),
        np.full(LENGTH_S, np.ptp(wave.values_uv)),
    )


def sustained(rng: np.random.Generator, source: Source, time_s: float, rr_s: float) -> Scene:
    """One cycle of a run that may have been short, as it would look had the run gone on."""
    start = round((time_s - rr_s / 3) * SOURCE_RATE_HZ)
    cycle_uv = source.lead_uv[start : start + round(rr_s * SOURCE_RATE_HZ) + 1]
    cycle_uv = cycle_uv - np.linspace(cycle_uv[0], cycle_uv[-1], len(cycle_uv))
    rates_hz = max(1.75, log_uniform(rng, 0.8, 1.25) / rr_s) * (
        1 + rng.uniform(0, 0.08) * wandering(rng, 0.5)
    )
    ecg_uv = np.interp(np.cumsum(rates_hz) / RATE_HZ % 1, np.linspace(0, 1, len(cycle_uv)), cycle_uv)
    ecg_uv = (ecg_uv - ecg_uv.mean()) * (1 + rng.uniform(0, 0.2) * wandering(rng, 0.4))
    labels = label.TACHYCARDIA if rates_hz.mean() < 3 else label.VENTRICULAR
    return Scene(ecg_uv, np.full(LENGTH_S, labels), np.full(LENGTH_S, max(50, np.ptp(cycle_uv))))


def standstill(rng: np.random.Generator, qrs_uv: float) -> Scene:
    """No QRS. The atria may go on alone, and breathing and drift show."""
    ecg_uv = qrs_uv * rng.uniform(0, 0.2) ** 2 * 5 * wandering(rng, rng.uniform(0.8, 3))
    if rng.random() < 0.35:
        apart_s = rng.uniform(0.4, 1.5)
        offsets_s = (TIMES_S + rng.uniform(0, 2)) % apart_s - apart_s / 2
        bells = np.exp(-0.5 * (offsets_s / rng.uniform(0.018, 0.035)) ** 2)
        ecg_uv += bells * qrs_uv * rng.uniform(-0.08, 0.16)
    return Scene(ecg_uv, np.full(LENGTH_S, label.FLAT), np.full(LENGTH_S, qrs_uv))


def rebuilt(rng: np.random.Generator, own: OwnWaves, rr_s: float, escape_rr_s: float | None = None) -> Scene:
    heart = played(rng, own, TIMES_S, rr_s, escape_rr_s)
    labels = label.beats_or_flat(ENDS_S, heart.beats_s)
    return Scene(heart.ventricles_uv + heart.rest_uv, labels, np.full(LENGTH_S, own.qrs_uv))


def unanswered(rng: np.random.Generator, own: OwnWaves, rr_s: float) -> Scene:
    """The atria, or a pacemaker, go on alone."""
    rest_uv = played(rng, own, TIMES_S, rr_s).rest_uv
    return Scene(rest_uv, np.full(LENGTH_S, label.FLAT), np.full(LENGTH_S, own.qrs_uv))


def invented_fibrillation(rng: np.random.Generator, size_uv: float) -> Scene:
    """From an even flutter to a coarse fibrillation."""
    disorder = rng.choice([0, rng.random()], p=[0.2, 0.8])
    rates_hz = rng.uniform(2.8, 8) * (1 + 0.28 * disorder * wandering(rng, rng.uniform(0.15, 0.6)))
    phases = 2 * np.pi * (np.cumsum(rates_hz) / RATE_HZ + rng.random())
    wave = np.sin(phases) + rng.uniform(0, 0.35) * rng.integers(2) * np.sin(2 * phases + rng.uniform(0, 7))
    wave *= np.exp(0.45 * disorder * wandering(rng, rng.uniform(0.3, 1.5)))
    wave += 0.5 * disorder * rng.random() * gaussian_filter1d(rng.normal(size=len(wave)), 2.5)
    return Scene(wave * size_uv / 2, np.full(LENGTH_S, label.FIBRILLATION), np.full(LENGTH_S, size_uv))


def joined(first: Scene, second: Scene, at_s: float) -> Scene:
    """One and then the other, at the same baseline."""
    cut = round(at_s * RATE_HZ)
    step_uv = np.median(first.ecg_uv[cut - 65 : cut]) - np.median(second.ecg_uv[cut : cut + 65])
    share = np.clip((TIMES_S - at_s) / 0.12 + 0.5, 0, 1)
    is_second = at_s < ENDS_S
    labels = np.where(is_second, second.labels, first.labels)
    labels[is_second & (at_s + 2.3 > ENDS_S)] |= first.labels[int(at_s) - 1] | first.labels[int(at_s)]
    return Scene(
        first.ecg_uv * (1 - share) + (second.ecg_uv + step_uv) * share,
        labels,
        np.where(is_second, second.sizes_uv, first.sizes_uv),
    )
