"""Draws training examples: a few seconds of a wearer's usual beats, and then whatever may follow."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import butter, lfilter

from models.beats.conditioning import Cleaner
from models.beats.network_detector import SMALLEST_QRS_UV
from models.rhythm.states import RATE_HZ
from models.signals.arrays import Floats
from models.training.ecg_state import labels as label
from models.training.ecg_state import scenes
from models.training.ecg_state.labels import Labels
from models.training.ecg_state.noise import RAIL_UV, Noises, off_body
from models.training.ecg_state.scenes import LENGTH_S, Scene, log_uniform
from models.training.ecg_state.sources import USUAL_S, Source
from models.training.emergency_records import ALARM_S
from models.training.own_waves import Hearts, Wave

ORDINARY_SHARES = {
    "cinc2015": 0.38,
    "afpdb": 0.3,
    "mitdb": 0.07,
    "nsrdb": 0.06,
    "vfdb": 0.04,
    "cudb": 0.05,
    "seizeit2-ictal": 0.1,
}
NOISY_SHARE = 0.4
FEWEST_FAST_BEATS = 50
LEAST_OFF_BODY_UV = 6000
_STRAP_HIGH_PASS = butter(1, 0.7, "highpass", fs=RATE_HZ)

Draw = Callable[[], tuple[Scene, Scene]]  # the usual, and what follows


class Examples:
    def __init__(
        self, data: Path, rng: np.random.Generator, sources: list[Source], left_out: int | None
    ) -> None:
        self._rng, self._noises = rng, Noises(data, rng, sources, left_out)
        self._hearts = Hearts(data, rng, left_out)
        self._by_database: dict[str, list[Source]] = defaultdict(list)
        for source in sources:
            self._by_database[source.database].append(source)
        lethal = ((source, source.times_s(label.VENTRICULAR)) for source in sources)
        self._lethal = [(source, times_s) for source, times_s in lethal if len(times_s) > 25]
        self._plain = [source for source in sources if len(source.usual_s) and len(source.plain_beats)]
        self._ectopic = [source for source in self._plain if len(source.ventricular_beats) >= 2]
        self._runs = [source for source in self._plain if len(source.tachycardia_beats)]
        self._draws: dict[Draw, float] = {
            self._ordinary: 0.33,
            self._lethal_run: 0.18,
            self._fibrillation: 0.07,
            self._tachycardia: 0.07,
            self._sustained_run: 0.05,
            self._own_beat_at_any_rate: 0.09,
            self._stop: 0.05,
            self._failing_heart: 0.11,
            self._another_heart: 0.03,
            self._off_body: 0.02,
        }

    def draw(self) -> tuple[Floats, Labels]:
        """The cleaned ECG, and each second's label. The usual beats fill the first `USUAL_S`."""
        rng = self._rng
        usual, scene = list(self._draws)[rng.choice(len(self._draws), p=list(self._draws.values()))]()
        is_off = bool(np.all(scene.labels & label.OFF_BODY) and not np.any(scene.labels & label.BEATS))
        if not is_off:
            if rng.random() < 0.25 and not np.any(scene.labels & label.BEATS_IF_UNKNOWN):  # turning over
                scene = _scaled(scene, log_uniform(rng, 0.22, 2.5))
            if rng.random() < NOISY_SHARE:
                scene = self._noises.added(scene)
        if rng.random() < 0.06:  # or a posture in which nothing looks as it did
            usual = self._usual(self._pick(self._plain))
            scene = replace(scene, labels=label.without_usual(scene.labels))
        whole = scenes.joined(usual, scene, USUAL_S + rng.uniform(0.1, 1) ** 3 * 4)
        sizes_uv = whole.sizes_uv
        gain = (
            1 if is_off else np.clip(log_uniform(rng, 0.15, 3.5), 60 / sizes_uv.min(), 9000 / sizes_uv.max())
        )
        ecg_uv = whole.ecg_uv * gain + self._noises.harmless(float(sizes_uv.min() * gain))
        return self._through_a_strap(ecg_uv, whole.labels)

    def _through_a_strap(self, ecg_uv: Floats, labels: Labels) -> tuple[Floats, Labels]:
        rng = self._rng
        ecg_uv = (ecg_uv - ecg_uv[0]) * rng.choice([1, -1])
        if rng.random() < 0.5:
            ecg_uv = np.asarray(lfilter(*_STRAP_HIGH_PASS, ecg_uv), np.float64)
        ecg_uv += rng.uniform(-0.5, 0.5) * np.diff(ecg_uv, prepend=0)  # a duller or sharper amplifier
        step_uv = rng.choice([1, 5])
        clean_uv = Cleaner(RATE_HZ)((ecg_uv.clip(-RAIL_UV, RAIL_UV) / step_uv).round() * step_uv)
        labels = _by_size(labels, clean_uv)
        for lost_s in rng.uniform(USUAL_S, LENGTH_S - 1, rng.choice(4, p=[0.88, 0.05, 0.04, 0.03])):
            start = round(lost_s * RATE_HZ)  # a frame is lost
            clean_uv[start : start + 73] = np.linspace(clean_uv[start], clean_uv[start + 73], 73)
            near = labels[int(lost_s) : int(lost_s) + 3]
            near |= label.FLAT * (near & label.BEATS > 0)
        return clean_uv, labels

    def _pick(self, sources: list[Source]) -> Source:
        return sources[self._rng.integers(len(sources))]

    def _speed(self) -> float:
        return log_uniform(self._rng, 0.85, 1.2)

    def _usual(self, source: Source) -> Scene:
        source = source if len(source.usual_s) else self._pick(self._plain)
        return scenes.recorded(source, self._rng.choice(source.usual_s) - USUAL_S, self._speed())

    def _ordinary(self) -> tuple[Scene, Scene]:
        """Mostly where it is hard: at a monitor's false alarm, or where beats were fast or unclear."""
        rng = self._rng
        source = self._pick(
            self._by_database[rng.choice(list(ORDINARY_SHARES), p=list(ORDINARY_SHARES.values()))]
        )
        end_s, unclear_s = rng.uniform(min(LENGTH_S, source.length_s), source.length_s), source.unclear_s
        if source.database == "cinc2015" and rng.random() < 0.35:
            end_s = min(source.length_s, ALARM_S + rng.uniform(-5, 3))
        elif source.database == "afpdb" and len(source.fast_s) > FEWEST_FAST_BEATS and rng.random() < 0.4:
            end_s = min(source.length_s, rng.choice(source.fast_s) + rng.uniform(0, 8))
        elif len(unclear_s) and rng.random() < 0.5:
            end_s = min(source.length_s, rng.choice(unclear_s) + rng.uniform(0, 8))
        speed = self._speed()
        scene = scenes.recorded(source, end_s - LENGTH_S * speed, speed)
        return self._usual(source) if len(source.usual_s) else scenes.recorded(source, 0, speed), scene

    def _lethal_run(self) -> tuple[Scene, Scene]:
        rng = self._rng
        source, times_s = self._lethal[rng.integers(len(self._lethal))]
        time_s = rng.choice(times_s)
        if rng.random() < 0.4:  # a run's first seconds decide how soon it rings
            time_s = rng.choice(times_s[np.diff(times_s, prepend=-9) > 1]) + rng.uniform(0, 8)
        speed = log_uniform(rng, 0.75, 1.3)
        scene = scenes.recorded(source, time_s - 11 * speed, speed)
        if rng.random() < 0.3:  # no ECG of a wearer rules out fibrillation
            scene = replace(scene, labels=np.where(scene.labels == label.BEATS, label.ANY, scene.labels))
            return self._usual(self._pick(self._plain)), scene
        return self._usual(source), scene

    def _fibrillation(self) -> tuple[Scene, Scene]:
        (usual, _), share = self._wearer(), log_uniform(self._rng, 0.15, 6)
        scene = scenes.invented_fibrillation(self._rng, usual.sizes_uv[0] * share)
        may_be_atrial = share < 0.25
        return usual, replace(scene, labels=scene.labels | label.FLAT * may_be_atrial)

    def _wearer(self, source: Source | None = None) -> tuple[Scene, Wave]:
        """Someone's usual beats, and one of them."""
        rng = self._rng
        if source is None and rng.random() < 0.25:
            wave = scenes.invented_wave(rng, rng.uniform(0.7, 1.3), rng.uniform(0, 160))
            return scenes.repeated(rng, wave, rng.uniform(0.55, 1.3), 0.03, None), wave
        source = source or self._pick(self._plain)
        wave = scenes.cut_wave(
            source, source.plain_beats[rng.integers(len(source.plain_beats))], before_s=0.25
        )
        if rng.random() < 0.3:
            return scenes.repeated(rng, wave, rng.uniform(0.55, 1.3), 0.03, None), wave
        return self._usual(source), wave

    def _ventricular_wave(self) -> tuple[Scene, Wave]:
        rng = self._rng
        if rng.random() < 0.25:
            usual, _ = self._wearer()
            wave = scenes.invented_wave(rng, rng.uniform(2, 3.6), 0)
            scale = usual.sizes_uv[0] / np.ptp(wave.values_uv) * rng.uniform(0.6, 2.2) * rng.choice([1, -1])
            return usual, replace(wave, values_uv=wave.values_uv * scale)
        source = self._pick(self._ectopic)
        beat = source.ventricular_beats[rng.integers(len(source.ventricular_beats))]
        return self._wearer(source)[0], scenes.cut_wave(source, beat, before_s=0.13)

    def _tachycardia(self) -> tuple[Scene, Scene]:
        """A ventricular beat over and over. The same beat is no emergency when it is slow, or the usual."""
        rng = self._rng
        (usual, wave), kind = self._ventricular_wave(), rng.random()
        jitter = log_uniform(rng, 0.005, 0.08)
        if kind < 0.12:
            return usual, scenes.repeated(rng, wave, log_uniform(rng, 0.7, 4), jitter, None)
        if kind < 0.27:
            usual = scenes.repeated(rng, wave, rng.uniform(0.5, 1), 0.03, None)
            return usual, scenes.repeated(rng, wave, rng.uniform(0.44, 0.7), jitter, None)
        rr_s = rng.uniform(0.26, 0.6)
        return usual, scenes.repeated(
            rng, wave, rr_s, jitter, label.TACHYCARDIA if rr_s > 0.33 else label.VENTRICULAR
        )

    def _sustained_run(self) -> tuple[Scene, Scene]:
        source = self._pick(self._runs)
        beat = source.tachycardia_beats[self._rng.integers(len(source.tachycardia_beats))]
        return self._usual(source), scenes.sustained(self._rng, source, *beat)

    def _own_beat_at_any_rate(self) -> tuple[Scene, Scene]:
        rng = self._rng
        usual, wave = self._wearer()
        rr_s = log_uniform(rng, 1.2, 7) if rng.random() < 0.5 else log_uniform(rng, 0.25, 0.7)
        return usual, scenes.repeated(rng, wave, rr_s, log_uniform(rng, 0.005, 0.25), None)

    def _stop(self) -> tuple[Scene, Scene]:
        """Straight away, or after anything else."""
        rng = self._rng
        usual, before = (self._ordinary, self._lethal_run, self._off_body)[rng.choice(3, p=[0.6, 0.3, 0.1])]()
        scene = scenes.standstill(rng, usual.sizes_uv[0])
        if rng.random() < 0.2:  # or noise, however like beats it looks, would hide every stop
            scene = self._noises.added(scene)
        elif rng.random() < 0.4:
            before = self._noises.added(before) if rng.random() < 0.5 else before
            scene = scenes.joined(before, scene, rng.uniform(7, 12))
        return usual, scene

    def _failing_heart(self) -> tuple[Scene, Scene]:
        """Standstill, complete block, or only another rate."""
        rng, own, chance = self._rng, self._hearts.draw(), self._rng.random()
        usual, rr_s = scenes.rebuilt(rng, own, own.qrst.rr_s), log_uniform(rng, 0.45, 1.2)
        if chance < 0.45:
            return usual, scenes.unanswered(rng, own, rr_s)
        if chance < 0.7:
            return usual, scenes.rebuilt(rng, own, rr_s, log_uniform(rng, 1.6, 6))
        return usual, scenes.rebuilt(rng, own, log_uniform(rng, 0.4, 3))

    def _another_heart(self) -> tuple[Scene, Scene]:
        """The wearer's has stopped, and that of someone who lies against them comes through."""
        rng, (usual, _), other = self._rng, self._wearer(), self._hearts.draw()
        scale = usual.sizes_uv[0] / other.qrs_uv * rng.uniform(0.03, 0.1)
        labels = np.full(LENGTH_S, label.FLAT | label.BEATS_IF_UNKNOWN)
        return usual, Scene(
            scenes.rebuilt(rng, other, rng.uniform(0.6, 1.2)).ecg_uv * scale, labels, usual.sizes_uv
        )

    def _off_body(self) -> tuple[Scene, Scene]:
        return self._wearer()[0], off_body(self._rng)


def _by_size(labels: Labels, clean_uv: Floats) -> Labels:
    """Some states are ruled out by the signal's size alone, whatever it was made from."""
    swings_uv = np.ptp(clean_uv.reshape(LENGTH_S, -1), axis=1)
    swings_uv = np.maximum(swings_uv, np.r_[0, swings_uv[:-1]])
    on_body = labels & ~label.OFF_BODY | label.MOVEMENT * (labels & label.OFF_BODY > 0)
    labels = np.where(swings_uv < LEAST_OFF_BODY_UV, on_body, labels)
    return np.where(swings_uv < SMALLEST_QRS_UV, label.FLAT, labels)


def _scaled(scene: Scene, gain: float) -> Scene:
    return Scene(scene.ecg_uv * gain, scene.labels, scene.sizes_uv * gain)
