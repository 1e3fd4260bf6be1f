"""One small night of each kind, to be written as other devices and apps write it."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest

from sensors.files.recording import Recording
from sensors.readings import EcgChunk, StrapBeat
from sensors.simulator.script import Activity
from tests.support.signals import of_type, simulated_ecg, sinus_rr

START = datetime(2026, 3, 14, 22, tzinfo=UTC)
RR_MS = sinus_rr(120, 800, 0.04).round().astype(int).tolist()
GAP_S = 120


def local(time_s):
    return (START + timedelta(seconds=time_s)).astimezone()


def ends_s(gap_s=GAP_S):
    return (np.cumsum(RR_MS) / 1000 + gap_s * (np.arange(120) >= 60)).round(3).tolist()


def ecg_uv(rate_hz, seconds=8):
    times_s, samples_uv, _ = simulated_ecg((Activity.QUIET, 20), rate_hz=min(rate_hz, 1000))
    return np.interp(10 + np.arange(seconds * rate_hz) / rate_hz, times_s, samples_uv).round().astype(int)


def write(path, *lines):
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def assert_intervals(recording, gaps_s=(), started=None, within_s=0.01):
    beats = of_type(recording, StrapBeat)
    assert [beat.rr_ms for beat in beats if beat.rr_ms] == RR_MS
    found_s = [now.time_s - then.time_s for then, now in pairwise(beats) if not now.rr_ms]
    assert found_s == pytest.approx(list(gaps_s), abs=within_s), found_s
    assert recording.started == started, recording.started


def assert_ecg(path, wanted_uv, wanted_hz, started=None, within_uv=0, **options):
    chunks = of_type(recording := Recording(path, **options), EcgChunk)
    times_s, samples_uv = np.hstack([(chunk.times_s, chunk.samples_uv) for chunk in chunks])
    assert np.abs(samples_uv - wanted_uv).max() <= within_uv
    assert (recording.rate_hz, recording.started) == (pytest.approx(wanted_hz, rel=1e-3), started)
    assert np.abs(times_s - np.arange(len(wanted_uv)) / wanted_hz).max() < 0.002
    return recording
