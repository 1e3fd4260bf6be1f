"""Finds a block's beat model. Any model restores within the bound; a good one takes fewer bits."""

import numpy as np

from models.codec.beat_model import (
    DELAYS,
    GAIN_STEPS,
    LONGEST_TEMPLATE,
    MOST_BEATS,
    NO_BEATS,
    PHASES,
    BeatModel,
    template_unit_uv,
)
from models.signals.arrays import Floats, Ints
from models.signals.windows import moving_max, moving_mean

FEWEST_BEATS = 6
LONGEST_S, BEFORE_R = 0.72, 0.36  # of the template, and the share of it that lies before R
QRS_S, SEARCH_S = 0.07, 0.04
LIKENESS = 0.85
LARGEST_SWING_UV = 2**20  # keeps every coded value within the coder's range


def fit_beats(samples_uv: Ints, rate_hz: float, max_error_uv: int) -> BeatModel:
    if not 50 < rate_hz < 1100 or np.ptp(samples_uv) > LARGEST_SWING_UV:
        return NO_BEATS
    margin = round(rate_hz)
    ecg_uv = np.pad(samples_uv.astype(np.float64), margin, "edge")
    peaks = _steepest(ecg_uv, rate_hz)
    peaks = peaks[(peaks >= margin) & (peaks < len(ecg_uv) - margin)][:MOST_BEATS]
    if len(peaks) < FEWEST_BEATS:
        return NO_BEATS
    # The ECG between its samples: entry `PHASES * i + p` lies at sample `i + p / PHASES`.
    fine_uv = np.array([np.correlate(ecg_uv, taps / 256, "full")[3:-2] for taps in DELAYS]).T.ravel()
    places, gains = _align(fine_uv, peaks * PHASES, rate_hz)
    if len(places) < FEWEST_BEATS:
        return NO_BEATS
    length = min(round(LONGEST_S * rate_hz), int(np.median(np.diff(peaks))), LONGEST_TEMPLATE)
    starts = places - PHASES * round(BEFORE_R * length)
    beats_uv = fine_uv[starts[:, None] + PHASES * np.arange(length)]
    template_uv = beats_uv.mean(axis=0)  # they are alike, so a median would only be noisier
    template_uv -= np.linspace(template_uv[0], template_uv[-1], length)
    template = np.round(template_uv / template_unit_uv(max_error_uv)).astype(np.int64)
    return BeatModel(template, starts - PHASES * margin, np.round((gains - 1) * GAIN_STEPS).astype(np.int64))


def _steepest(ecg_uv: Floats, rate_hz: float) -> Ints:
    step = max(1, round(rate_hz / 100))
    energy = moving_mean((np.roll(ecg_uv, -step) - np.roll(ecg_uv, step)) ** 2, round(0.08 * rate_hz))
    peaks = np.flatnonzero((energy == moving_max(energy, round(0.5 * rate_hz))) & (energy > 1))
    return peaks[energy[peaks] > 0.1 * np.percentile(energy[peaks], 80)] if len(peaks) else peaks


def _align(fine_uv: Floats, places: Ints, rate_hz: float) -> tuple[Ints, Floats]:
    """Of the beats that are like the commonest: their exact places, and their sizes."""
    step = max(1, round(rate_hz / 130))
    half, reach = round(QRS_S * rate_hz / step), round(SEARCH_S * rate_hz / step)
    offsets = PHASES * step * np.arange(-half, half + 1)

    def slopes(at: Ints) -> Floats:
        return np.asarray(np.diff(fine_uv[at[..., None] + offsets]), np.float64)

    first = slopes(places)
    norms = np.linalg.norm(first, axis=1, keepdims=True) + 1e-9
    usual = first[np.sum((first / norms) @ (first / norms).T > LIKENESS, axis=1).argmax()]
    for shifts in (
        np.arange(-2 * reach, 2 * reach + 1) * step * PHASES // 2,
        np.arange(-3 * step, 3 * step + 1),
    ):
        places = places + shifts[(slopes(places[:, None] + shifts) @ usual).argmax(axis=1)]
        found = slopes(places)
        is_alike = found @ usual >= LIKENESS * np.linalg.norm(found, axis=1) * np.linalg.norm(usual)
        if not is_alike.any():
            break
        usual = np.median(found[is_alike], axis=0)
    return places[is_alike], (found[is_alike] @ usual / (usual @ usual + 1e-9)).clip(0, 3)
