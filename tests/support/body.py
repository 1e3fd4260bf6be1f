"""Builds what a strap would send from a body, scene after scene, and runs the pipeline on it."""

import numpy as np
from scipy.signal import butter, sosfilt

from gateway.alerts.alert import Alert, State
from gateway.pipeline.pipeline import Pipeline
from gateway.settings.sections import Settings
from sensors.readings import AccelerationChunk, StrapBeat, StrapState, Tick
from sensors.simulator.wearer import NORMAL_WAVES, ON_BACK_MG, VENTRICULAR_WAVES
from tests.support.signals import chunk, of_type, raised

FRAME = 73


class Body:
    """Each scene returns the body, and `now_s` is where the next one begins."""

    def __init__(self, seed=1, gain=1.0, rate_hz=130, noise_uv=8):
        self.rng, self.rate_hz = np.random.default_rng(seed), rate_hz
        self._gain, self._noise_uv = gain, noise_uv
        self.now_s, self._next_beat_s, self._bpm = 0.0, 0.4, 65.0
        self._beats, self._added, self._lost_s, self._stuck = [], [], [], []
        self._others = [StrapState(0, True)]

    def beat(self, seconds, bpm=None, ramp_s=0, waves=NORMAL_WAVES):
        start_s, from_bpm, self._bpm = self.now_s, self._bpm, bpm or self._bpm

        def rr_s(time_s):
            return 60 / np.interp(time_s - start_s, [-1e-9, ramp_s], [from_bpm, self._bpm])

        return self._beat_by(seconds, lambda time_s: rr_s(time_s) * self.rng.normal(1, 0.012), waves)

    def beat_at_random(self, seconds, shortest_s, longest_s):
        return self._beat_by(seconds, lambda _: self.rng.uniform(shortest_s, longest_s), NORMAL_WAVES)

    def tachycardia(self, seconds, bpm):
        before_bpm = self._bpm
        self.beat(seconds, bpm, waves=VENTRICULAR_WAVES)._bpm = before_bpm
        return self

    def stop(self, seconds):
        self.now_s += seconds
        return self

    def fibrillate(self, seconds, size_uv=1500, hz=5.0, disorder=0.0):
        times_s = self._times_s(seconds)
        phases = 2 * np.pi * hz * times_s + disorder * self._band(seconds, 0.1, 1.5)
        return self.add(size_uv / 2 * np.sin(phases)).stop(seconds)

    def off_the_chest(self, seconds):
        """The strap goes on sending intervals."""
        noise = self._band(seconds, 0.5, 5)
        rr_ms = self.rng.uniform(335, 833, int(seconds / 0.62))
        self._others += map(StrapBeat, (self.now_s + np.cumsum(rr_ms) / 1000).tolist(), rr_ms.tolist())
        return self.add(noise * 31_000 / np.ptp(noise)).stop(seconds)

    # These lie over the scenes that follow, and take no time.

    def add(self, values_uv):
        self._added.append((self.now_s, values_uv))
        return self

    def noise(self, seconds, rms_uv):
        return self.add(self.rng.normal(0, rms_uv, len(self._times_s(seconds))))

    def sway(self, seconds, rms_uv):
        return self.add(rms_uv * self._band(seconds, 0.3, 1.8))

    def jerks(self, seconds, size_uv, hz=2.5):
        times_s = self._times_s(seconds)
        heights = self.rng.normal(0, 1, int(seconds * hz) + 1)[(times_s * hz).astype(int)]
        return self.add(size_uv * heights * np.exp(-0.5 * ((times_s % (1 / hz) - 0.15) / 0.035) ** 2))

    def chest(self, seconds, gravity_mg=ON_BACK_MG, shaking_mg=0, hz=4, along=(0.5, 1, 0.7)):
        times_s = self.now_s + np.arange(seconds * 25) / 25
        axes_mg = gravity_mg + np.outer(np.sin(2 * np.pi * hz * times_s), along) * shaking_mg
        axes_mg += self.rng.normal(0, 2, axes_mg.shape)
        starts = range(0, len(times_s), 36)
        self._others += [AccelerationChunk(times_s[at : at + 36], axes_mg[at : at + 36], 25) for at in starts]
        return self

    def swing(self, size_uv=12_000):
        return self.add(size_uv * np.exp(-self._times_s(6) / 0.7))

    def stick(self, seconds, at_uv, drift_s=0.0):
        """The recorder stands at that value, and is then blind while it drifts back."""
        drift_uv = at_uv * np.exp(-4 * self._times_s(drift_s) / (drift_s or 1))
        drift_uv += self.rng.normal(0, self._noise_uv, len(drift_uv))
        self._stuck.append((self.now_s, np.r_[np.full(len(self._times_s(seconds)), at_uv), drift_uv]))
        return self

    def own_intervals(self):
        """The strap has sent one for every beat so far."""
        times_s = [time_s for time_s, *_ in self._beats]
        self._others += map(StrapBeat, times_s[1:], (np.diff(times_s) * 1000).tolist())
        return self

    def send(self, readings):
        self._others += readings
        return self

    def lose_link(self, seconds):
        """The stream that follows opens with an H10's transient."""
        self._lost_s.append((self.now_s, self.now_s + seconds))
        self._others += [
            StrapState(self.now_s, False, problem="the Bluetooth link dropped"),
            StrapState(self.now_s + seconds, True),
        ]
        self._added.append((self.now_s + seconds, 10_000 * np.exp(-self._times_s(6) / 0.6)))
        return self

    def contact(self, is_on_skin):
        self._others.append(StrapState(self.now_s, True, contact=is_on_skin))
        return self

    def ecg(self):
        times_s = self._times_s(self.now_s)
        ecg_uv = self.rng.normal(0, self._noise_uv, len(times_s))
        for time_s, rr_s, waves in self._beats:
            near = slice(*times_s.searchsorted([time_s - 0.5, time_s + 0.7]))
            offsets_s, widths_s, heights_uv = waves.T
            # P and T draw in as the heart speeds up.
            squeeze = np.where(np.abs(offsets_s) > 0.1, min(1, rr_s) ** 0.5, 1)
            spans = (times_s[near, None] - time_s - offsets_s * squeeze) / (widths_s * squeeze)
            ecg_uv[near] += np.exp(-0.5 * spans**2) @ heights_uv * self._gain
        for start_s, values_uv in self._added:
            part = ecg_uv[times_s.searchsorted(start_s) :][: len(values_uv)]
            part += values_uv[: len(part)]
        for start_s, values_uv in self._stuck:
            part = ecg_uv[times_s.searchsorted(start_s) :][: len(values_uv)]
            part[:] = values_uv[: len(part)]
        return times_s, ecg_uv

    def readings(self):
        times_s, ecg_uv = self.ecg()
        is_sent = np.ones(len(times_s), bool)
        for start_s, end_s in self._lost_s:
            is_sent &= (times_s < start_s) | (times_s >= end_s)
        frames = (
            start + np.flatnonzero(is_sent[start : start + FRAME]) for start in range(0, len(times_s), FRAME)
        )
        readings = [chunk(times_s[frame], ecg_uv[frame], self.rate_hz) for frame in frames if len(frame)]
        readings += [*self._others, *map(Tick, range(int(self.now_s)))]
        return sorted((each for each in readings if each.time_s <= self.now_s), key=lambda each: each.time_s)

    def watch(self, **alert_settings):
        """Every event, with a carer who acknowledges each alert at once."""
        pipeline, events = Pipeline(Settings.model_validate({"alerts": alert_settings}), "test"), []
        for reading in self.readings():
            events += pipeline.push(reading) + pipeline.acknowledge(None)
        events += pipeline.finish()
        assert "internal_error" not in kinds(events)
        return events

    def _beat_by(self, seconds, rr_s, waves):
        self._next_beat_s, self.now_s = max(self._next_beat_s, self.now_s), self.now_s + seconds
        while self._next_beat_s < self.now_s:
            self._beats.append((self._next_beat_s, step_s := rr_s(self._next_beat_s), waves))
            self._next_beat_s += step_s
        return self

    def _times_s(self, seconds):
        return np.arange(round(seconds * self.rate_hz)) / self.rate_hz

    def _band(self, seconds, low_hz, high_hz):
        sections = butter(3, [low_hz, high_hz], "bandpass", fs=self.rate_hz, output="sos")
        noise = sosfilt(sections, self.rng.normal(size=len(self._times_s(seconds))))
        return noise / noise.std()


def kinds(events):
    return [alert.kind for alert in raised(events)]


def rings_s(events, kind):
    """When it rang as an alarm."""
    alarms = (alert for alert in raised(events) if alert.kind == kind and alert.level == "alarm")
    return [max(alert.raised_s, alert.rang_s) for alert in alarms if alert.rang_s is not None]


def cleared(events, kind):
    return [alert for alert in of_type(events, Alert) if alert.kind == kind and alert.state is State.CLEARED]
