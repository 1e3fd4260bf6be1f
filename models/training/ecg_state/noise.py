"""What a body and a strap add to an ECG, and what that does to its labels."""

from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from models.beats.conditioning import Cleaner
from models.rhythm.states import RATE_HZ
from models.signals.arrays import Floats
from models.training.ecg_records import dry_noise, noise_folds, recorded_noise
from models.training.ecg_state import labels as label
from models.training.ecg_state.scenes import (
    LENGTH_S,
    TIMES_S,
    Scene,
    invented_fibrillation,
    log_uniform,
    recorded,
    wandering,
)
from models.training.ecg_state.sources import Source
from models.training.waves.made_up import sway

RAIL_UV = 20_000  # an H10's range
# The noise's RMS over the ECG's swing: the ECG must be read up to the first, and cannot from the second.
_FLAT = label.FLAT | label.BEATS_IF_UNKNOWN
HIDES = {
    label.MUSCLE: {label.BEATS: (0.07, 0.16), _FLAT: (0.07, 0.16), label.VENTRICULAR: (0.22, 0.6)},
    label.MOVEMENT: {label.BEATS: (0.13, 0.45), _FLAT: (0.04, 0.12), label.VENTRICULAR: (0.15, 0.45)},
    label.MUSCLE | label.MOVEMENT: {label.BEATS: (0.07, 0.6)},  # of dry electrodes
}
SWAY_HIDES = HIDES[label.MOVEMENT] | {label.BEATS: (0.7, 99)}  # it is too smooth to hide a QRS


def _band(rng: np.random.Generator, low_hz: float, high_hz: float) -> Floats:
    hz = np.fft.rfftfreq(len(TIMES_S), 1 / RATE_HZ) + 1e-3
    steepness = rng.choice([2, 4, 16])
    gains = 1 / (1 + (low_hz / hz) ** steepness) / (1 + (hz / high_hz) ** steepness)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=len(TIMES_S))) * gains)
    return np.asarray(noise / noise.std(), np.float64)


def _pulses(rng: np.random.Generator, rate_hz: float) -> Floats:
    rates_hz = rate_hz * np.exp(rng.uniform(0, 0.5) * wandering(rng, 0.5))
    return np.diff(np.floor(np.cumsum(rates_hz) / RATE_HZ + rng.random()), prepend=0)


def off_body(rng: np.random.Generator) -> Scene:
    """Invented but for its size, as no recording of a strap off the chest is at hand."""
    swing_uv, kind = (
        log_uniform(rng, 9000, 250_000),
        rng.random(),
    )  # a lifted electrode goes from rail to rail
    noise = _band(rng, log_uniform(rng, 0.3, 2), log_uniform(rng, 2, 8 if kind < 0.7 else 60)) / 5
    if kind < 0.2:
        tones = (
            np.sin(2 * np.pi * rng.uniform(0.5, 5) * TIMES_S + rng.uniform(0, 7))
            for _ in range(rng.integers(1, 6))
        )
        noise, swing_uv = sum(tones, noise * rng.random()), max(swing_uv, 20_000)
        noise /= np.ptp(noise)
    labels = label.OFF_BODY | label.MOVEMENT * (swing_uv < 14_000)
    return Scene(
        (noise * swing_uv).clip(-RAIL_UV, RAIL_UV),
        np.full(LENGTH_S, labels),
        np.full(LENGTH_S, min(swing_uv, 2 * RAIL_UV)),
    )


def _with_noise(scene: Scene, noise_uv: Floats, kind: int, hides: dict[int, tuple[float, float]]) -> Scene:
    powers = np.square(Cleaner(RATE_HZ)(noise_uv)).reshape(LENGTH_S, -1).mean(axis=1)
    before = np.r_[powers[0], powers[:-1]]
    least, most = (np.sqrt(pick(powers, before)) / scene.sizes_uv for pick in (np.minimum, np.maximum))
    labels = scene.labels & label.NOISE
    for states, (readable, hidden) in hides.items():
        labels |= scene.labels & states * (least < hidden)
        labels |= kind * ((scene.labels & states > 0) & (most > readable))
    labels |= kind * ((scene.labels & label.NOISE > 0) & (most > 0.1))
    labels |= label.OFF_BODY * (np.maximum(powers, before) > 1800**2)
    return Scene(scene.ecg_uv + noise_uv, labels, scene.sizes_uv)


class Noises:
    def __init__(
        self, data: Path, rng: np.random.Generator, sources: list[Source], left_out: int | None
    ) -> None:
        self._rng = rng
        self._recorded: dict[str, list[Floats]] = {}
        for kind in ("EM", "MA", "BW"):
            both = (recorded_noise(data, kind, channel, 2 * RATE_HZ) for channel in (0, 1))
            self._recorded[kind] = [each[noise_folds(each) != left_out] for each in both]
        self._dry = [clip for fold, clip in dry_noise(data) if fold != left_out]
        self._convulsions = [source for source in sources if len(source.times_s(label.MUSCLE)) > 100]

    def added(self, scene: Scene) -> Scene:
        rng = self._rng
        is_beating, chance = bool(np.all(scene.labels == label.BEATS)), rng.random()
        if chance < (0.2 if is_beating else 0.08):
            return _with_noise(
                scene, sway(rng, TIMES_S) * np.median(scene.sizes_uv), label.MOVEMENT, SWAY_HIDES
            )
        kind = int(rng.choice([label.MUSCLE, label.MOVEMENT], p=[0.4, 0.6]))
        is_rhythmic = kind == label.MOVEMENT and is_beating and chance < 0.35
        if (
            is_beating and chance > 0.75
        ):  # only then: in place of a heartbeat, many such clips look like a stop
            kind, noise = label.MUSCLE | label.MOVEMENT, self._dry_electrodes()
        else:
            noise = (
                self._tremor()
                if is_rhythmic
                else self._muscle()
                if kind == label.MUSCLE
                else self._movement()
            )
        noise /= Cleaner(RATE_HZ)(noise).std() + 1e-9
        # A steady tremor that buries the QRS is fibrillation for all that anyone can tell.
        noise *= np.median(scene.sizes_uv) * log_uniform(rng, 0.02, 0.42 if is_rhythmic else 1.6)
        if rng.random() < 0.4:
            noise *= np.clip(rng.uniform(1, 10) - np.abs(TIMES_S - rng.uniform(4, LENGTH_S)), 0, 0.3) / 0.3
        return _with_noise(scene, noise, kind, HIDES[kind])

    def harmless(self, size_uv: float) -> Floats:
        """Drift, hum and the amplifier's own noise."""
        rng = self._rng
        rms_uv = min(log_uniform(rng, 0.5, 30), max(5, 0.04 * size_uv)) * (rng.random() < 0.9)
        noise_uv = rng.normal(0, rms_uv, len(TIMES_S))
        if rng.random() < 0.3:
            noise_uv += self._stretch("BW") * size_uv * log_uniform(rng, 0.02, 0.4)
        if rng.random() < 0.1:
            noise_uv += np.sin(2 * np.pi * rng.choice([50, 60]) * TIMES_S) * size_uv * rng.uniform(0, 0.6)
        return np.asarray(noise_uv, np.float64)

    def _stretch(self, kind: str) -> Floats:
        rng = self._rng
        recording = self._recorded[kind][rng.integers(2)][:: rng.choice([1, -1], p=[0.8, 0.2])]
        start = rng.uniform(0, len(recording) - 3 * len(TIMES_S))
        return np.asarray(
            recording[(start + np.arange(len(TIMES_S)) * rng.uniform(1.5, 2.7)).astype(int)], np.float64
        )

    def _dry_electrodes(self) -> Floats:
        rng = self._rng
        clip = self._dry[rng.integers(len(self._dry))]
        places = rng.uniform(0, len(clip)) + np.arange(len(TIMES_S)) * log_uniform(rng, 0.8, 1.25)
        return np.interp(places, np.arange(2 * len(clip)), np.r_[clip, clip[::-1]], period=2 * len(clip))

    def _muscle(self) -> Floats:
        rng, kind = self._rng, self._rng.random()
        if kind < 0.3 and self._convulsions:
            source = self._convulsions[rng.integers(len(self._convulsions))]
            return recorded(
                source, max(0, rng.choice(source.times_s(label.MUSCLE)) - 9), rng.uniform(0.85, 1.15)
            ).ecg_uv
        if kind < 0.45:
            return np.asarray(lfilter([1, -1], [1, -0.7], self._stretch("MA")), np.float64)
        noise = _band(rng, log_uniform(rng, 1, 20), rng.uniform(30, 120))
        if kind < 0.65:  # the clonic phase comes in bursts
            bursts = np.convolve(_pulses(rng, rng.uniform(1, 6)), np.hanning(rng.integers(14, 45)), "same")
            return np.asarray(noise * (bursts + rng.uniform(0.05, 0.4)), np.float64)
        return np.asarray(noise * np.exp(rng.uniform(0, 0.5) * wandering(rng, 1.5)), np.float64)

    def _movement(self) -> Floats:
        rng, kind = self._rng, self._rng.random()
        if kind < 0.58:
            return self._stretch("EM")
        if kind < 0.82:
            return _band(rng, 0.3, rng.uniform(1, 3.5)) * np.exp(rng.uniform(0, 0.7) * wandering(rng, 1))
        jolts = _pulses(rng, log_uniform(rng, 0.4, 3)) * rng.normal(size=len(TIMES_S))
        noise = lfilter([1], np.poly([rng.uniform(0.85, 0.99), rng.uniform(0, 0.85)]), jolts)
        return np.asarray(noise, np.float64)

    def _tremor(self) -> Floats:
        rng = self._rng
        if rng.random() < 0.5:
            return invented_fibrillation(rng, 1).ecg_uv
        return np.convolve(_pulses(rng, rng.uniform(1.5, 5)), np.hanning(rng.integers(14, 40)), "same")
