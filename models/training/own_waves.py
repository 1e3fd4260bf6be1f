"""People's ECGs taken apart into their waves, and played again with the ventricles slow or stopped.

No recording of a heart that goes into block or standstill on a wearable is at hand. These stand in, with
each person's real P waves, fibrillatory waves and pacing spikes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from scipy.signal.windows import tukey

from models.beats.conditioning import NETWORK_RATE_HZ
from models.signals.arrays import Floats
from models.training.ecg_records import LUDB_MARKED_LEADS, SOURCE_RATE_HZ, files, mitdb, resampled
from models.training.folds import fold_of

SMALLEST_UV = 100  # of a QRS that anyone would watch by
LONGEST_PR_S = 0.35


@dataclass(frozen=True)
class Wave:
    """A part of one beat, around its peak."""

    offsets_s: Floats
    values_uv: Floats
    rr_s: float  # that followed it

    def at(self, times_s: Floats, peaks_s: Floats, heights: Floats | None = None, rr_s: float = 0) -> Floats:
        """Played at each of those peaks. With `rr_s`, all but the QRS shortens as a heart's does."""
        within_qrs_s = self.offsets_s.clip(-0.07, 0.08)
        squeeze = min(1.15, (rr_s / self.rr_s) ** 0.55) if rr_s else 1
        offsets_s = within_qrs_s + (self.offsets_s - within_qrs_s) * squeeze
        ecg_uv, last = np.zeros(len(times_s)), np.searchsorted(peaks_s, times_s, "right") - 1
        for nearby in (last - 1, last, last + 1) if len(peaks_s) else ():
            kept = nearby.clip(0, len(peaks_s) - 1)
            values_uv = np.interp(times_s - peaks_s[kept], offsets_s, self.values_uv, 0, 0) * (kept == nearby)
            ecg_uv += values_uv if heights is None else values_uv * heights[kept]
        return ecg_uv


@dataclass(frozen=True)
class OwnWaves:
    """Of one lead of one person."""

    name: str
    lead: str
    fold: int
    qrst: Wave  # without its pacing spike
    p_waves: tuple[Wave, ...] = ()
    pr_s: float = 0.16  # from peak to peak
    atrial_uv: Floats | None = None  # fibrillation or flutter, at `SOURCE_RATE_HZ`; it can be looped
    spike: Wave | None = None  # with its offsets from R

    @property
    def qrs_uv(self) -> float:
        return float(np.ptp(self.qrst.values_uv[np.abs(self.qrst.offsets_s) < 0.13]))


class Played(NamedTuple):
    ventricles_uv: Floats
    rest_uv: Floats  # what goes on when they stop
    beats_s: Floats


def played(
    rng: np.random.Generator, own: OwnWaves, times_s: Floats, rr_s: float, escape_rr_s: float | None = None
) -> Played:
    """With `escape_rr_s` the block is complete: the atria, or the pacemaker, go on at `rr_s` unanswered."""

    def rhythm(step_s: float, jitter: float) -> Floats:
        steps_s = step_s * np.exp(rng.normal(0, jitter, int(4 + 1.5 * np.ptp(times_s) / step_s)))
        return np.asarray(times_s[0] + np.cumsum(steps_s) - steps_s[0] * (1 + rng.random()), np.float64)

    is_irregular = own.atrial_uv is not None and own.spike is None
    due_s = rhythm(rr_s, rng.uniform(0, 0.2 if is_irregular else 0.04) * (own.spike is None))
    beats_s = due_s if escape_rr_s is None else rhythm(escape_rr_s, rng.uniform(0, 0.03))
    rest_uv = np.zeros(len(times_s))
    if own.p_waves:
        wave = own.p_waves[rng.integers(len(own.p_waves))]
        rest_uv += wave.at(times_s, due_s - own.pr_s * min(1, rr_s / own.qrst.rr_s) ** 0.5)
    if own.atrial_uv is not None:
        places = np.arange(len(own.atrial_uv))
        rest_uv += np.interp(
            (times_s + rng.random()) * SOURCE_RATE_HZ, places, own.atrial_uv, period=len(places)
        )
    if own.spike:
        rest_uv += own.spike.at(times_s, due_s)
    heights = 1 + rng.uniform(0, 0.1) * rng.normal(size=len(beats_s))
    return Played(own.qrst.at(times_s, beats_s, heights, escape_rr_s or rr_s), rest_uv, beats_s)


def with_tall_t(rng: np.random.Generator, own: OwnWaves) -> OwnWaves:
    """Peaked, as too much potassium makes it."""
    offsets_s = np.arange(own.qrst.offsets_s[0], 0.6, 1 / SOURCE_RATE_HZ)
    values_uv = np.interp(offsets_s, own.qrst.offsets_s, own.qrst.values_uv, 0, 0)
    peak = int(np.argmax((np.abs(values_uv) + 1) * (offsets_s > 0.18) * (offsets_s < 0.42)))
    bell = np.exp(-0.5 * ((offsets_s - offsets_s[peak]) / rng.uniform(0.022, 0.06)) ** 2)
    height_uv = own.qrs_uv * rng.uniform(0.3, 1.3) * (np.sign(values_uv[peak]) or 1)
    return replace(own, qrst=Wave(offsets_s, values_uv + bell * (height_uv - values_uv[peak]), own.qrst.rr_s))


def with_spike(rng: np.random.Generator, own: OwnWaves) -> OwnWaves:
    """As if paced: an invented spike, and a broader QRS."""
    qrst, offsets_s = own.qrst, np.arange(-0.2, 0.2, 1 / SOURCE_RATE_HZ)
    broad_s = qrst.offsets_s + qrst.offsets_s.clip(-0.06, 0.06) * rng.uniform(0.3, 1.2)
    since_s = offsets_s + rng.uniform(0.04, 0.12)
    spike = np.exp(-0.5 * (since_s / rng.uniform(0.003, 0.008)) ** 2)
    spike += rng.uniform(-0.25, 0.15) * rng.integers(2) * (since_s > 0) * np.exp(-np.abs(since_s) / 0.03)
    spike_uv = spike * own.qrs_uv * np.exp(rng.uniform(-1.6, 0.7)) * rng.choice([1, -1])
    return replace(own, qrst=replace(qrst, offsets_s=broad_s), spike=Wave(offsets_s, spike_uv, qrst.rr_s))


class Hearts:
    """Draws someone to learn from."""

    def __init__(self, data: Path, rng: np.random.Generator, left_out: int | None) -> None:
        self._rng, everyone = rng, [each for each in ludb_waves(data) if each.fold != left_out]
        self._groups = [
            everyone,
            [each for each in everyone if each.atrial_uv is not None],
            sorted(everyone, key=_p_share)[-len(everyone) // 5 :],
            [each for each in paced_waves(data) if each.fold != left_out],
        ]

    def draw(self) -> OwnWaves:
        rng = self._rng
        group = self._groups[rng.choice(4, p=[0.5, 0.14, 0.26, 0.1])]
        own, chance = group[rng.integers(len(group))], rng.random()
        if own.spike:
            return own
        return with_tall_t(rng, own) if chance < 0.2 else with_spike(rng, own) if chance < 0.32 else own


def ludb_waves(data: Path) -> Iterator[OwnWaves]:
    """Every lead of each person who is not paced, cut where the cardiologists marked the waves."""
    for path in files(data / "ludb", "*.hea"):
        record = wfdb.rdrecord(name := path.with_suffix(""))
        qrs_s, t_s, p_s = (_marked_s(name, record.fs, symbol) for symbol in "Ntp")
        beats_s = [(on_s, r_s, t[2]) for on_s, r_s, _ in qrs_s for t in t_s if 0 < t[1] - r_s < 0.5]
        if len(beats_s) < 3 or any("pacing" in line for line in record.comments):
            continue
        rr_s, (onset_s, _, end_s) = (
            float(np.median(np.diff(qrs_s[:, 1]))),
            np.median(_from_peak(beats_s), axis=0),
        )
        prs_s = [r_s - each for each in p_s[:, 1] for r_s in qrs_s[:, 1] if 0 < r_s - each < LONGEST_PR_S]
        is_chaotic = any(line.startswith("Rhythm: Atrial f") for line in record.comments)
        for lead, signal_mv in zip(record.sig_name, record.p_signal.T, strict=True):
            lead_uv = _as_a_strap_sees(signal_mv * 1000, record.fs)
            own = OwnWaves(
                path.stem,
                lead,
                fold_of(int(path.stem)),
                _median(lead_uv, [r_s for _, r_s, _ in beats_s], onset_s, end_s, rr_s),
                tuple(_median(lead_uv, [at_s], on_s - at_s, off_s - at_s, rr_s) for on_s, at_s, off_s in p_s),
                float(np.median(prs_s or [0.16])),
                _between(lead_uv, qrs_s[:, 1], onset_s, end_s) if is_chaotic else None,
            )
            if own.qrs_uv >= SMALLEST_UV:
                yield own


def paced_waves(data: Path) -> Iterator[OwnWaves]:
    """Of mitdb. Where a spike ends and its QRS begins is not marked, so each is cut in several ways."""
    for record in (each for each in mitdb(data) if np.sum(each.symbols == "/") > 100):
        beats_s = record.beats_s[record.symbols == "/"][5:105]
        for lead, lead_uv in enumerate(record.leads_uv):
            lead_uv = resampled(lead_uv, record.rate_hz, SOURCE_RATE_HZ)
            whole = _median(lead_uv, beats_s.tolist(), -0.09, 0.5, float(np.median(np.diff(beats_s))))
            spike_s = whole.offsets_s[1 + np.abs(np.diff(whole.values_uv, 2)).argmax()]
            for half_width_s in (0.01, 0.015, 0.02, 0.025):
                share = np.clip((half_width_s - np.abs(whole.offsets_s - spike_s)) / 0.008 + 0.5, 0, 1)
                qrst, spike = (
                    replace(whole, values_uv=whole.values_uv * each) for each in (1 - share, share)
                )
                yield OwnWaves(record.name, str(lead), record.fold, qrst, spike=spike)


def _p_share(own: OwnWaves) -> float:
    return float(np.median([float(np.ptp(each.values_uv)) for each in own.p_waves] or [0])) / own.qrs_uv


def _from_peak(spans_s: list[tuple[float, float, float]]) -> Floats:
    return np.asarray(np.array(spans_s) - np.array(spans_s)[:, 1:2], np.float64)


def _as_a_strap_sees(lead_uv: Floats, rate_hz: float) -> Floats:
    return resampled(resampled(lead_uv, rate_hz, NETWORK_RATE_HZ), NETWORK_RATE_HZ, SOURCE_RATE_HZ)


def _marked_s(name: Path, rate_hz: float, symbol: str) -> Floats:
    """Rows of a wave's start, its peak in lead II and its end, as wide as any lead shows it."""
    spans = []
    for lead in LUDB_MARKED_LEADS:
        marks = wfdb.rdann(str(name), lead)
        places = [
            at for at in range(len(marks.symbol)) if marks.symbol[at - 1 : at + 2] == ["(", symbol, ")"]
        ]
        spans.append(marks.sample[np.add.outer(np.array(places, int), (-1, 0, 1))] / rate_hz)
    everywhere = np.vstack(spans)
    same = [(everywhere[np.abs(everywhere[:, 1] - peak_s) < 0.08], peak_s) for peak_s in spans[0][:, 1]]
    return np.array([(each[:, 0].min(), peak_s, each[:, 2].max()) for each, peak_s in same]).reshape(-1, 3)


def _median(lead_uv: Floats, peaks_s: list[float], start_s: float, end_s: float, rr_s: float) -> Wave:
    offsets_s = np.arange(start_s, end_s, 1 / SOURCE_RATE_HZ)
    cuts_uv = np.interp(np.add.outer(peaks_s, offsets_s) * SOURCE_RATE_HZ, np.arange(len(lead_uv)), lead_uv)
    lines_uv = np.linspace(cuts_uv[:, 0], cuts_uv[:, -1], len(offsets_s), axis=1)
    return Wave(offsets_s, np.median(cuts_uv - lines_uv, axis=0), rr_s)


def _between(lead_uv: Floats, beats_s: Floats, onset_s: float, end_s: float) -> Floats | None:
    """What lies between one beat's T wave and the next QRS, end to end."""
    edges = ((r_s + end_s, next_s + onset_s) for r_s, next_s in pairwise(beats_s))
    pieces = [
        lead_uv[round(start_s * SOURCE_RATE_HZ) : round(stop_s * SOURCE_RATE_HZ)] for start_s, stop_s in edges
    ]
    kept = [
        (each - each.mean()) * tukey(len(each), 0.2) for each in pieces if len(each) > 0.1 * SOURCE_RATE_HZ
    ]
    return np.concatenate(kept) if kept else None
