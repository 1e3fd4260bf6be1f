"""Invented hearts, for what the recordings hold too little of: extreme rates, tall T waves, block."""

import numpy as np

from models.signals.arrays import Floats
from models.training.ecg_records import SOURCE_RATE_HZ
from models.training.waves.sources import NO_P, UNKNOWN, Source

LENGTH_S = 50
OFFSETS_S = np.arange(-0.5, 0.8, 1 / SOURCE_RATE_HZ)


def _bell(centre_s: float, width_s: float, skew: float = 1.0) -> Floats:
    widths_s = np.where(centre_s > OFFSETS_S, width_s * skew, width_s)
    return np.asarray(np.exp(-0.5 * ((OFFSETS_S - centre_s) / widths_s) ** 2), np.float64)


def qrst_uv(rng: np.random.Generator, breadth: float, rr_s: float) -> Floats:
    """`breadth` is about 1 for a narrow complex, and 2 or more for a wide one."""
    side = rng.uniform(0.018, 0.032) * breadth
    wave = _bell(0, rng.uniform(0.007, 0.013) * breadth, rng.uniform(0.8, 1.5))
    wave -= rng.uniform(0, 1) ** 2 * 0.4 * _bell(-side, 0.008 * breadth)
    wave -= rng.uniform(0, 1) * _bell(side, rng.uniform(0.008, 0.014) * breadth)
    if rng.random() < 0.25:  # a notch, or a second R
        wave += rng.uniform(0.1, 0.7) * _bell(1.8 * side, 0.009 * breadth)
    t_height = (
        -rng.uniform(0.15, 0.7) if breadth > 1.7 else rng.choice([0.3, 0.3, -0.25, 1.3]) * rng.uniform(0.2, 1)
    )
    stretch = min(rr_s, 1.3) ** 0.5
    wave += t_height * _bell(
        rng.uniform(0.23, 0.33) * stretch, rng.uniform(0.03, 0.055) * stretch, rng.uniform(1, 1.7)
    )
    return 1000 * wave


def sway(rng: np.random.Generator, times_s: Floats) -> Floats:
    """Of breathing or of steps, beside a QRS of height 1. The slower it is, the larger it may be."""
    rate_hz = np.exp(rng.uniform(np.log(0.15), np.log(2.8)))
    drift = np.interp(times_s, np.linspace(0, times_s[-1], 9), rng.normal(size=9))
    phases = 2 * np.pi * rate_hz * np.cumsum(1 + rng.uniform(0, 0.15) * drift) * times_s[1] + rng.uniform(
        0, 7
    )
    wave = np.sin(phases) + sum(
        rng.uniform(0, 0.5) ** n * np.sin((n + 1) * phases + rng.uniform(0, 7)) for n in (1, 2)
    )
    return np.asarray(
        wave * np.exp(0.2 * drift[::-1]) * rng.uniform(0.25, 2) / max(rate_hz, 0.25), np.float64
    )


def _add(lead_uv: Floats, time_s: float, wave_uv: Floats) -> None:
    start = round((time_s + OFFSETS_S[0]) * SOURCE_RATE_HZ)
    lead_uv[start : start + len(wave_uv)] += wave_uv


def made_up_source(rng: np.random.Generator) -> Source:
    rhythm = rng.choice(["sinus", "fibrillation", "paced", "standstill"], p=[0.62, 0.16, 0.07, 0.15])
    rr_s = float(
        np.exp(rng.uniform(np.log(0.26), np.log(2.4)) if rng.random() < 0.5 else rng.normal(-0.15, 0.2))
    )
    is_wide = rhythm == "paced" or (rr_s > 0.5 and rng.random() < 0.15)
    usual_uv = qrst_uv(rng, rng.uniform(1.5, 2.2) if is_wide else rng.uniform(0.7, 1.25), rr_s)
    if rhythm == "paced":
        usual_uv += rng.uniform(-1500, 1500) * _bell(-rng.uniform(0.05, 0.08), 0.003)
    ectopics_uv = [
        qrst_uv(rng, rng.uniform(1.7, 3), rr_s) * rng.choice([-1, 1]) * rng.uniform(0.5, 2.2)
        for _ in range(2)
    ]
    pr_s = rng.uniform(0.11, 0.3 if rng.random() < 0.3 else 0.19) * min(1, rr_s / 0.65) ** 0.6
    p_uv = rng.uniform(30, 190) * rng.choice([1, 1, 1, -1]) * _bell(0, rng.uniform(0.016, 0.03))
    ectopic_share = rng.choice([0, 0.08, 0.3, 0.9]) * (rr_s > 0.45)
    stops_s = (rng.uniform(0, 25), rng.uniform(20, 50)) if rhythm == "standstill" else (0, 0)

    lead_uv, rows = np.zeros((LENGTH_S + 6) * SOURCE_RATE_HZ), []
    time_s, swing, breath_hz, was_ectopic = (
        1.0,
        rng.uniform(0, 0.12) * min(1, rr_s),
        rng.uniform(0.1, 0.45),
        True,
    )
    while time_s < LENGTH_S:
        breath = np.sin(2 * np.pi * breath_hz * time_s)
        step_s = rr_s * (1 + swing * breath + rng.normal(0, 0.01))
        if rhythm == "fibrillation":
            step_s = max(0.27, rr_s * float(np.exp(rng.normal(0, 0.22))))
        has_p, early_s = rhythm in ("sinus", "standstill"), max(0.3, step_s * rng.uniform(0.45, 0.9))
        was_ectopic = rng.random() < ectopic_share * (0.15 if was_ectopic else 1)
        if stops_s[0] < time_s < stops_s[1]:  # the atria go on alone
            _add(lead_uv, time_s + step_s - pr_s, p_uv)
        elif was_ectopic:
            _add(lead_uv, time_s + early_s, ectopics_uv[int(rng.random() < 0.2)])
            rows.append((time_s + early_s, 1, UNKNOWN))
        else:
            step_s = early_s if rr_s > 0.45 and rng.random() < 0.04 else step_s  # an atrial premature beat
            _add(lead_uv, time_s + step_s, usual_uv * (1 + 0.1 * breath))
            _add(lead_uv, time_s + step_s - pr_s, p_uv * has_p)
            rows.append((time_s + step_s, 0, pr_s if has_p else NO_P))
        time_s += step_s
    if rhythm == "fibrillation":
        phases = np.cumsum(rng.uniform(5, 8) + rng.normal(0, 9, len(lead_uv))) * 2 * np.pi / SOURCE_RATE_HZ
        lead_uv += rng.uniform(0, 60) * np.sin(phases)
    beats_s, is_ventricular, prs_s = np.array([(-9.0, 0, UNKNOWN), *rows, (99.0, 0, UNKNOWN)]).T
    return Source(
        lead_uv[None, : LENGTH_S * SOURCE_RATE_HZ], beats_s, np.ones(len(beats_s)), is_ventricular, prs_s
    )
