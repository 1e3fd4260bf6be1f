"""Block and standstill, built from each person's own waves, through the whole pipeline."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.common import by_person, percent, print_table
from benchmarks.emergencies import HEART, raised_in, watched
from gateway.alerts.alert import Alert, Level
from models.rhythm.states import RATE_HZ
from models.signals.arrays import Floats
from models.training.emergency_records import RhythmRecord
from models.training.own_waves import OwnWaves, ludb_waves, paced_waves, played, with_tall_t

ONSET_S, LENGTH_S, WITHIN_S = 45, 110, 45
ATRIAL_RR_S, ESCAPE_RR_S = 0.7, 2.4  # 86 and 25 a minute
NOISE_UV, BREATHING_UV = 8, 40
TIMES_S = np.arange(LENGTH_S * RATE_HZ) / RATE_HZ

Failure = Callable[[np.random.Generator, OwnWaves], Floats]


def _block(rng: np.random.Generator, own: OwnWaves) -> Floats:
    heart = played(rng, own, TIMES_S, ATRIAL_RR_S, ESCAPE_RR_S)
    return heart.ventricles_uv + heart.rest_uv


def _standstill(rng: np.random.Generator, own: OwnWaves) -> Floats:
    return played(rng, own, TIMES_S, ATRIAL_RR_S).rest_uv


def _slow_with_tall_t(rng: np.random.Generator, own: OwnWaves) -> Floats:
    heart = played(rng, with_tall_t(rng, own), TIMES_S, ESCAPE_RR_S)
    return heart.ventricles_uv + heart.rest_uv


def _record(rng: np.random.Generator, own: OwnWaves, failure: Failure) -> RhythmRecord:
    usual = played(rng, own, TIMES_S, own.qrst.rr_s)
    onset_s = usual.beats_s[usual.beats_s < ONSET_S][-1] + 0.6 * own.qrst.rr_s
    ecg_uv = np.where(onset_s > TIMES_S, usual.ventricles_uv + usual.rest_uv, failure(rng, own))
    ecg_uv += rng.normal(0, NOISE_UV, len(TIMES_S)) + BREATHING_UV * np.sin(2 * np.pi * TIMES_S / 4)
    return RhythmRecord(own.lead, own.name, own.fold, RATE_HZ, ecg_uv[None])


def _alarms(alerts: list[Alert]) -> list[Alert]:
    return [each for each in raised_in(alerts, HEART, ONSET_S) if each.level is Level.ALARM]


def _row(name: str, everyone: list[OwnWaves], failure: Failure) -> list[object]:
    rng = np.random.default_rng(1)
    found = [
        (each.name, _alarms(alerts))
        for each, alerts in watched(_record(rng, own, failure) for own in everyone)
    ]
    delays_s = [
        (who, min((each.raised_s for each in alarms), default=np.inf) - ONSET_S) for who, alarms in found
    ]
    stays_open = [(who, any(each.cleared_by != "signal" for each in alarms)) for who, alarms in found]
    return [
        name,
        f"{len(everyone)} of {len(dict(found))}",
        by_person(percent, ((who, (delay_s <= WITHIN_S, 1)) for who, delay_s in delays_s)),
        f"{np.median([delay_s for _, delay_s in delays_s]):.0f}",
        by_person(percent, ((who, (is_open, 1)) for who, is_open in stays_open)),
    ]


def check_failing_hearts(data: Path) -> None:
    everyone = list(ludb_waves(data))
    rows = [
        _row("Complete block", everyone, _block),
        _row("Standstill", everyone, _standstill),
        _row(
            "25 a minute with a tall T wave", [own for own in everyone if own.lead == "ii"], _slow_with_tall_t
        ),
        _row("Pacing spikes alone (mitdb)", list(paced_waves(data)), _standstill),
    ]
    titles = ("Leads, of people", f"Alarm within {WITHIN_S} s, %", "Median delay, s", "Open at the end, %")
    print_table("A heart that fails", ("", *titles), rows)
