"""Draws training examples: a stretch of a source, as from another person, lead and night."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter
from scipy.signal.windows import tukey

from models.beats.conditioning import NETWORK_RATE_HZ, Cleaner
from models.beats.wave_inputs import (
    BEAT,
    DELAY,
    HALF_WIDTH,
    HEADS,
    P_WAVE,
    QUALITY,
    SAMPLES_PER_OUTPUT,
    VENTRICULAR,
    PlainInputs,
    match_inputs,
)
from models.signals.arrays import Floats
from models.training.ecg_records import SOURCE_RATE_HZ, dry_noise, noise_folds, recorded_noise, resampled
from models.training.own_waves import Hearts, played
from models.training.waves.made_up import sway
from models.training.waves.sources import NO_P, Source

SAMPLES = 2048
TIMES_S = np.arange(SAMPLES) / NETWORK_RATE_HZ
OUTPUT_TIMES_S = TIMES_S[::SAMPLES_PER_OUTPUT] - DELAY / NETWORK_RATE_HZ
BEAT_WIDTH_S, P_WIDTH_S = 0.03, 0.022
QRS_S = (-0.07, 0.1)
NO_QUALITY_DB, FULL_QUALITY_DB = 0.0, 16.0


class Examples:
    def __init__(self, data: Path, rng: np.random.Generator, left_out: int | None) -> None:
        self._rng = rng
        self._other_uv = np.zeros(2 * HALF_WIDTH + 1)
        kinds = (*[("EM", 0)] * 4, *[("EM", 1)] * 2, ("MA", 0), ("MA", 1), ("BW", 0))
        noises = (recorded_noise(data, kind, channel, SOURCE_RATE_HZ) for kind, channel in kinds)
        self._noises = [noise[noise_folds(noise) != left_out] for noise in noises]
        clips = (clip for fold, clip in dry_noise(data) if fold != left_out)
        self._noises += [_end_to_end(clips)] * 2
        self.hearts = Hearts(data, rng, left_out)

    def draw(self, source: Source) -> tuple[Floats, Floats]:
        """The network's input, and its targets: NaN where nothing is known."""
        rng = self._rng
        knots_s, source_knots_s = self._warp(source)

        def warped(source_s: Floats) -> Floats:
            return np.interp(source_s, source_knots_s, knots_s)

        beats_s = warped(source.beats_s)
        ecg, rest = both = self._lead(source, np.interp(TIMES_S, knots_s, source_knots_s))
        inside = (beats_s[(beats_s > 0.1) & (beats_s < TIMES_S[-1] - 0.1)] * NETWORK_RATE_HZ).astype(int)
        both /= (
            max(float(np.median(np.ptp(ecg[inside[:, None] + np.arange(-7, 8)], axis=1))), 50)
            if len(inside)
            else 1000
        )
        plain_slope = np.diff(Cleaner(NETWORK_RATE_HZ)(ecg), prepend=0)
        both *= self._gain_changes()
        is_alive = self._silence(ecg, None if source.rest_uv is None else rest, beats_s)
        noise = self._noise() * (0.25 if source.rest_uv is not None and rng.random() < 0.6 else 1)
        size_uv = np.exp(rng.uniform(np.log(150), np.log(4000)))
        hum = rng.uniform(0, 0.5) * (rng.random() < 0.15) * np.sin(2 * np.pi * rng.choice([50, 60]) * TIMES_S)
        total_uv = (ecg + noise + hum) * size_uv + rng.normal(0, rng.uniform(0.5, 10), SAMPLES)
        targets = _targets(source, beats_s, warped(source.beats_s - source.pr_s), is_alive)
        targets[QUALITY] = np.where(np.isnan(targets[VENTRICULAR]), np.nan, _quality(noise))
        *plain, slope_uv = PlainInputs()(Cleaner(NETWORK_RATE_HZ)(total_uv))
        template_uv = self._template(plain_slope, beats_s[source.is_ventricular == 0], noise) * size_uv
        return np.vstack([*plain, self._matches(slope_uv, template_uv)]), targets

    def _template(self, slope: Floats, usual_s: Floats, noise: Floats) -> Floats:
        """As the detector would have learnt it, from a few or many earlier beats in such noise."""
        rng, offsets = self._rng, np.arange(-HALF_WIDTH, HALF_WIDTH + 1)
        centres = (
            usual_s[(usual_s > 0.5) & (usual_s < TIMES_S[-1] - 0.5)] * NETWORK_RATE_HZ + rng.uniform(0.5, 3)
        ).astype(int)
        if not len(centres):
            return np.zeros(len(offsets))
        noise_slope = np.diff(Cleaner(NETWORK_RATE_HZ)(noise))[rng.integers(50, SAMPLES - 50) + offsets]
        template = slope[centres[:, None] + offsets].mean(axis=0) + noise_slope * rng.uniform(0.1, 0.5)
        return np.asarray(template * np.exp(rng.normal(0, 0.12)), np.float64)

    def _matches(self, slope_uv: Floats, template_uv: Floats) -> Floats:
        """For a while the template may be missing, or that of another posture: here, another person's."""
        rng, padded_uv = self._rng, np.r_[np.zeros(2 * HALF_WIDTH), slope_uv]
        matches, chance = match_inputs(padded_uv, template_uv), rng.random()
        if chance < 0.3:
            scale = (
                np.linalg.norm(template_uv)
                / (np.linalg.norm(self._other_uv) + 1)
                * np.exp(rng.normal(0, 0.5))
            )
            until = int(rng.uniform(0.1, 1.1) ** 2 * SAMPLES)
            matches[:, :until] = match_inputs(padded_uv, self._other_uv * scale * (chance < 0.15))[:, :until]
        self._other_uv = template_uv
        return matches

    def _warp(self, source: Source) -> tuple[Floats, Floats]:
        """Matching times in the example and in the source. The QRS and the rest stretch apart."""
        rng, length_s = self._rng, source.leads_uv.shape[1] / SOURCE_RATE_HZ
        is_fast = np.median(np.diff(source.beats_s)) < 0.45
        stretch = np.exp(rng.uniform(-0.2, 0.2))
        between = stretch * (np.exp(rng.uniform(-0.6, 0.5)) if rng.random() < 0.4 and not is_fast else 1)
        start_s = rng.uniform(0, length_s - min(36, TIMES_S[-1] / min(stretch, between) + 1))
        ventricular_s = source.beats_s[(source.is_ventricular == 1) & (source.beats_s < length_s - 36)]
        if len(ventricular_s) and rng.random() < 0.3:  # the rare ones must be seen too
            start_s = max(0, rng.choice(ventricular_s) - rng.uniform(4, 12))
        near_s = source.beats_s[(source.beats_s > start_s - 4) & (source.beats_s < start_s + 45)]
        source_knots_s = np.maximum.accumulate(
            np.r_[start_s - 20, np.add.outer(near_s, QRS_S).ravel(), start_s + 70]
        )
        knots_s = np.r_[
            0, np.cumsum(np.diff(source_knots_s) * np.resize([between, stretch], len(source_knots_s) - 1))
        ]
        return knots_s - np.interp(start_s, source_knots_s, knots_s), source_knots_s

    def _lead(self, source: Source, source_s: Floats) -> Floats:
        """Rows of the ECG, and of what is left when the ventricles stop."""
        rng, leads_uv = self._rng, source.leads_uv
        angle = rng.choice([0, rng.normal(0, 0.5), rng.uniform(-1.5, 1.5)], p=[0.3, 0.4, 0.3]) * (
            len(leads_uv) > 1
        )
        positions = (source_s * SOURCE_RATE_HZ).clip(0, leads_uv.shape[1] - 2)
        left, share = positions.astype(int), positions % 1
        both = leads_uv[:, left] * (1 - share) + leads_uv[:, left + 1] * share
        ecg = np.array([np.cos(angle) * both[0] + np.sin(angle) * both[-1], np.zeros(SAMPLES)])
        if source.rest_uv is not None:
            ecg[1] = source.rest_uv[left] * (1 - share) + source.rest_uv[left + 1] * share
        ecg = (ecg - ecg[:, :1]) * rng.choice([1, 1, -1])
        if rng.random() < 0.5:  # another amplifier: a strap's own high-pass, and a sharper or duller QRS
            ecg = lfilter([1, -1], [1, -rng.uniform(0.93, 1)], ecg)
            ecg += rng.uniform(-0.5, 0.8) * np.diff(ecg, prepend=0)
        return np.asarray(ecg, np.float64)

    def _gain_changes(self) -> Floats:
        rng = self._rng
        gain = 1 + rng.uniform(0, 0.25) * np.sin(rng.uniform(0.6, 3) * TIMES_S)
        if rng.random() < 0.1:  # turning over
            gain *= np.interp(TIMES_S - rng.uniform(2, 14), [0, 1], [1, np.exp(rng.uniform(-1.4, 1.4))])
        return np.asarray(gain, np.float64)

    def _silence(self, ecg: Floats, rest: Floats | None, beats_s: Floats) -> Floats:
        """Sometimes stops the ventricles. Returns 1 for the beats that are left."""
        rng, middles_s = self._rng, beats_s[:-1] + 0.62 * np.diff(beats_s)
        middles_s = middles_s[(middles_s > 0) & (middles_s < TIMES_S[-1])]
        if rng.random() > (0.12 if rest is None else 0.4) or len(middles_s) < 2:
            return np.ones(len(beats_s))
        start_s, end_s = np.sort(rng.choice(middles_s, 2, replace=False))
        start_s, end_s = [(start_s, end_s), (start_s, 99), (-99, 99)][rng.integers(3)]
        is_silent = (start_s < TIMES_S) & (end_s > TIMES_S)
        rest = self._another_heart() * (rng.random() < 0.35) if rest is None else rest
        first, last = (ecg - rest).take([int(is_silent.argmax()), int(end_s * NETWORK_RATE_HZ)], mode="clip")
        ecg[is_silent] = np.linspace(first, last, is_silent.sum()) + rest[is_silent]
        return np.asarray((beats_s < start_s) | (beats_s > end_s), np.float64)

    def _another_heart(self) -> Floats:
        """As that of someone who lies against the wearer comes through."""
        own = self.hearts.draw()
        heart = played(self._rng, own, TIMES_S, self._rng.uniform(0.6, 1.2))
        return (heart.ventricles_uv + heart.rest_uv) / own.qrs_uv * self._rng.uniform(0.02, 0.1)

    def _noise(self) -> Floats:
        """For a QRS of height 1, whose power counts as 1/8."""
        rng, noise = self._rng, np.zeros(SAMPLES)
        for _ in range(rng.choice(3, p=[0.25, 0.55, 0.2])):
            if (kind := rng.integers(len(self._noises) + 1)) < len(self._noises):
                recording = self._noises[kind][:: rng.choice([1, -1], p=[0.8, 0.2])]
                positions = rng.uniform(0, len(recording) - 3 * SAMPLES) + np.arange(SAMPLES) * rng.uniform(
                    1.5, 2.7
                )
                part = recording[positions.astype(int)] * rng.choice([1, -1])
                part += rng.uniform(0, 2) * (rng.random() < 0.3) * np.diff(part, prepend=part[0])
            else:
                part = lfilter([1], [1, -rng.uniform(0, 0.98)], rng.normal(size=SAMPLES))
                part *= 0.6 / part.std()
            if rng.random() < 0.35:  # a burst
                part = part * (np.abs(TIMES_S - rng.uniform(0, 16)) < rng.uniform(0.3, 5))
            noise += part * 10 ** (-rng.uniform(-7, 15) / 20) / 8**0.5
        if rng.random() < 0.08:  # an electrode jolts
            since_s = (TIMES_S - rng.uniform(-1, 15)).clip(min=0)
            noise += (
                rng.uniform(-9, 9)
                * np.exp(-since_s / rng.uniform(0.1, 1))
                * (1 - np.exp(-since_s / rng.uniform(0.005, 0.1)))
            )
        if rng.random() < 0.15:
            noise += sway(rng, TIMES_S)
        return noise


def _end_to_end(clips: Iterable[Floats]) -> Floats:
    """Each of the same middling size, so that the wild swings in them stay wild."""
    sized = (each * tukey(len(each), 0.03) / (2.5 * np.median(np.abs(each)) + 1) for each in clips)
    return resampled(np.concatenate([*sized]), NETWORK_RATE_HZ, SOURCE_RATE_HZ)


def _quality(noise: Floats) -> Floats:
    """By the noise within a second or so, at the frequencies of a QRS."""
    power = uniform_filter1d((noise - uniform_filter1d(noise, 25)) ** 2, round(1.5 * NETWORK_RATE_HZ))
    decibels = -10 * np.log10(8 * np.abs(power) + 1e-9) - 6
    quality = np.interp(decibels, [NO_QUALITY_DB, FULL_QUALITY_DB], [0, 1])
    return np.asarray(np.interp(OUTPUT_TIMES_S, TIMES_S, quality), np.float64)


def _targets(source: Source, beats_s: Floats, p_waves_s: Floats, is_alive: Floats) -> Floats:
    targets = np.full((len(HEADS), len(OUTPUT_TIMES_S)), np.nan)
    nearest = np.searchsorted((beats_s[1:] + beats_s[:-1]) / 2, OUTPUT_TIMES_S)
    bell = np.exp(-0.5 * ((OUTPUT_TIMES_S - beats_s[nearest]) / BEAT_WIDTH_S) ** 2) * is_alive[nearest]
    targets[BEAT] = bell * source.is_real[nearest]
    targets[VENTRICULAR] = np.where(bell > 0.2, source.is_ventricular[nearest], np.nan)
    coming = np.searchsorted(beats_s, OUTPUT_TIMES_S).clip(max=len(beats_s) - 1)
    bell = np.exp(-0.5 * ((OUTPUT_TIMES_S - p_waves_s[coming]) / P_WIDTH_S) ** 2) * (
        source.pr_s[coming] != NO_P
    )
    targets[P_WAVE] = np.where(
        (beats_s[coming] - OUTPUT_TIMES_S < 0.5) & (is_alive[coming] > 0), bell, np.nan
    )
    targets[:, OUTPUT_TIMES_S < 0.05] = np.nan
    return targets
