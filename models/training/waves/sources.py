"""Labelled ECGs to learn from. Where people's labels are missing, ours stand in, or nothing is taught."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from models.beats.beat import Beat
from models.beats.template_detector import TemplateDetector
from models.signals.arrays import Floats
from models.training.ecg_records import SOURCE_RATE_HZ, EcgRecord, bidmc, mitdb, qtdb, resampled
from models.training.own_waves import OwnWaves, played

REBUILT_S = 40
NO_P = 0.0
UNKNOWN = np.nan


@dataclass(frozen=True)
class Source:
    leads_uv: Floats  # (lead, sample)
    beats_s: Floats
    is_real: Floats  # for each beat: 1, or UNKNOWN where the surroundings are in doubt
    is_ventricular: Floats  # 1, 0 or UNKNOWN
    pr_s: Floats  # from the P wave's peak to R; NO_P or UNKNOWN
    rest_uv: Floats | None = None  # what is left of its only lead when the ventricles stop


def real_sources(data: Path) -> Iterator[tuple[str, int, Source]]:
    """Each one's database, its fold, and itself."""
    for name, read, label in (
        ("mitdb", mitdb, _from_mitdb),
        ("qtdb", qtdb, _from_qtdb),
        ("bidmc", bidmc, _by_model),
    ):
        yield from ((name, record.fold, label(record)) for record in read(data))


def rebuilt_source(rng: np.random.Generator, own: OwnWaves) -> Source:
    """At another rate, or in complete block."""
    times_s, is_blocked = np.arange(REBUILT_S * SOURCE_RATE_HZ) / SOURCE_RATE_HZ, rng.random() < 0.3
    rr_s = rng.uniform(0.5, 1.1) if is_blocked else np.exp(rng.uniform(np.log(0.4), np.log(2.6)))
    heart = played(rng, own, times_s, rr_s, rng.uniform(1.4, 4.5) if is_blocked else None)
    count, is_plain = len(heart.beats_s), own.spike is None
    pr_s = NO_P if own.atrial_uv is not None else UNKNOWN
    return Source(
        (heart.ventricles_uv + heart.rest_uv)[None],
        heart.beats_s,
        np.ones(count),
        np.full(count, 0 if is_plain else UNKNOWN),
        np.full(count, pr_s),
        heart.rest_uv,
    )


def _leads(record: EcgRecord) -> Floats:
    return np.array([resampled(lead, record.rate_hz, SOURCE_RATE_HZ) for lead in record.leads_uv])


def _is_on_time(beats_s: Floats) -> Floats:
    rr_s = np.diff(beats_s, prepend=-9)
    return np.asarray(np.abs(rr_s / median_filter(rr_s, 9) - 1) < 0.15, np.float64)


def _average_pr_s(lead_uv: Floats, beats_s: Floats) -> float:
    """Where the average of these beats has one clear upright P wave."""
    if len(beats_s) < 100:
        return UNKNOWN
    longest_s = min(0.32, 0.4 * float(np.median(np.diff(beats_s))))
    offsets = np.arange(-round(longest_s * SOURCE_RATE_HZ), -round(0.075 * SOURCE_RATE_HZ))
    average_uv = np.median(
        np.diff(lead_uv[(beats_s[2:-2, None] * SOURCE_RATE_HZ).astype(int) + offsets]), axis=0
    )
    peaks, _ = find_peaks(np.cumsum(average_uv), prominence=30)
    return -float(offsets[peaks[0]]) / SOURCE_RATE_HZ if len(peaks) == 1 else UNKNOWN


def _from_mitdb(record: EcgRecord) -> Source:
    leads_uv, is_beat = _leads(record), record.symbols != "!"  # flutter waves are taught as no beat
    beats_s, symbols, rhythms = record.beats_s[is_beat], record.symbols[is_beat], record.rhythms[is_beat]
    is_sinus = np.isin(symbols, list("NLR")) & np.isin(rhythms, ["(N", "(B", "(T"])
    pr_s = np.where(is_sinus, _average_pr_s(leads_uv[0], beats_s[is_sinus]), UNKNOWN)
    pr_s[(rhythms == "(AFIB") | ((symbols == "V") & ~_is_on_time(beats_s).astype(bool))] = NO_P
    is_ventricular = np.where(np.isin(symbols, list("FQ")), UNKNOWN, np.isin(symbols, list("VE")))
    return Source(leads_uv, beats_s, np.ones(len(beats_s)), is_ventricular, pr_s)


def _detect(lead_uv: Floats) -> list[Beat]:
    detector = TemplateDetector(SOURCE_RATE_HZ)
    return detector.push(np.arange(len(lead_uv)) / SOURCE_RATE_HZ, lead_uv) + detector.flush()


def _by_model(record: EcgRecord) -> Source:
    """Model-labelled: only on-time beats of the usual shape are trusted."""
    leads_uv = _leads(record)
    beats = _detect(leads_uv[0])
    beats_s = np.array([beat.time_s for beat in beats])
    is_plain = _is_on_time(beats_s) * [beat.is_reliable and not beat.is_ventricular for beat in beats]
    is_trusted = (is_plain * np.roll(is_plain, -1)).astype(bool)
    pr_s = np.where(is_trusted, _average_pr_s(leads_uv[0], beats_s[is_trusted]), UNKNOWN)
    return Source(leads_uv, beats_s, np.where(is_trusted, 1, UNKNOWN), np.where(is_trusted, 0, UNKNOWN), pr_s)


def _marked_pr_s(beats_s: Floats, p_waves_s: Floats) -> Floats:
    ahead_s = beats_s[:, None] - p_waves_s
    pr_s = np.where((ahead_s > 0.03) & (ahead_s < 0.45), ahead_s, np.inf).min(axis=1, initial=np.inf)
    return np.where(np.isfinite(pr_s), pr_s, NO_P)


def from_ludb(record: EcgRecord) -> Source:
    pr_s, count = _marked_pr_s(record.beats_s, record.p_waves_s), len(record.beats_s)
    pr_s[0] = UNKNOWN  # the marks begin at a QRS
    return Source(_leads(record), record.beats_s, np.ones(count), np.full(count, UNKNOWN), pr_s)


def _from_qtdb(record: EcgRecord) -> Source:
    """Experts marked some thirty beats of each record; their usual P-R is carried to the plain beats."""
    source = _by_model(record)
    marked = np.abs(source.beats_s[:, None] - record.beats_s).argmin(axis=0)
    marked_pr_s = _marked_pr_s(source.beats_s[marked], record.p_waves_s)
    has_p = marked_pr_s != NO_P
    usual_s = np.median(marked_pr_s[has_p]) if has_p.mean() > 0.7 else UNKNOWN if has_p.any() else NO_P
    source.pr_s[:] = usual_s * source.is_real
    source.pr_s[marked] = marked_pr_s
    source.is_real[marked] = 1
    return source
