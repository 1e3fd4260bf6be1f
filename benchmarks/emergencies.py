"""Heart alarms on real emergencies, and on what is mistaken for them, through the whole pipeline."""

import re
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import ecg_readings, print_table, run_pipeline, share
from gateway.alerts.alert import Alert, Level, State
from models.ecg_state.classifier import EcgClassifier
from models.ecg_state.states import RATE_HZ
from models.network import ASSETS
from models.training.ecg_records import VALIDATION_FOLDER, qtdb, resampled
from models.training.emergency_records import ALARM_S, HELD_OUT_FOLD, RhythmRecord, Span, rhythm_records

ARREST = ("no_heartbeat", "dangerous_rhythm")
HEART = (*ARREST, "heart_rate_high", "heart_rate_low")
COUNTED = (*ARREST, "seizure_suspected")
SHORTEST_RUN_S = 15
NEAR_ALARM_S = (ALARM_S - 20, ALARM_S + 10)

Watched = list[tuple[RhythmRecord, list[Alert]]]


def alerts_on(
    record: RhythmRecord, assets: Path, gain: float = 1, sensitivity: str = "normal"
) -> list[Alert]:
    """Each episode as it ended, on the first lead at a strap's rate."""
    ecg_uv = resampled(record.leads_uv[0], record.rate_hz, RATE_HZ) * gain
    alerts = {"seizure_suspected": {"sensitivity": sensitivity}}
    with patch("gateway.pipeline.heart_analysis.EcgClassifier", partial(EcgClassifier, assets)):
        events = list(run_pipeline(ecg_readings(ecg_uv, RATE_HZ), alerts=alerts))
    return [event for event in events if isinstance(event, Alert) and event.state is State.CLEARED]


def watched(
    records: Iterable[RhythmRecord], assets: Path, gain: float = 1, sensitivity: str = "normal"
) -> Watched:
    records = list(records)
    with ProcessPoolExecutor(2) as pool:
        return list(
            zip(
                records,
                pool.map(partial(alerts_on, assets=assets, gain=gain, sensitivity=sensitivity), records),
                strict=True,
            )
        )


def raised_in(
    alerts: list[Alert], kinds: Iterable[str], start_s: float = 0, end_s: float = np.inf
) -> list[Alert]:
    return [alert for alert in alerts if alert.kind in kinds and start_s <= alert.raised_s <= end_s]


def _delay_s(run: Span, alerts: list[Alert]) -> float:
    """An alarm that is still open 5 s into the run counts, with no delay."""
    return min(
        (
            max(0.0, alert.raised_s - run.start_s)
            for alert in raised_in(alerts, HEART, end_s=run.end_s)
            if alert.level is Level.ALARM and (alert.cleared_s or np.inf) > run.start_s + 5
        ),
        default=np.inf,
    )


def _lethal_row(name: str, found: Watched) -> list[object]:
    runs = [
        (run, alerts)
        for record, alerts in found
        for run in record.lethal_runs()
        if run.end_s - run.start_s >= SHORTEST_RUN_S
    ]
    delays_s = np.array([_delay_s(run, alerts) for run, alerts in runs])
    new_s = delays_s[(delays_s > 0) & np.isfinite(delays_s)]
    return [
        f"{name}: {len(found)} people",
        *(share(int(np.sum(delays_s <= most_s)), len(runs)) for most_s in (10, 15)),
        int(np.isinf(delays_s).sum()),
        f"{np.median(new_s):.0f} ({new_s.max():.0f}), of {len(new_s)}",
        *(
            sum(bool(raised_in(alerts, [kind], run.start_s, run.end_s + 10)) for run, alerts in runs)
            for kind in ("not_worn", "seizure_suspected")
        ),
    ]


def _false_row(name: str, found: Watched) -> list[object]:
    counts = (sum(len(raised_in(alerts, [kind])) for _, alerts in found) for kind in COUNTED)
    return [name, len(found), sum(record.length_s for record, _ in found) / 3600, *counts]


def _never_trained_on(data: Path) -> dict[str, list[RhythmRecord]]:
    strap_uv = (
        np.genfromtxt(data / "h10/detectpvc/polar_h10.converted.csv", delimiter=",", usecols=[1])[1:] * 1000
    )
    # The rest of qtdb may share its people with the databases that were trained on.
    others = [each for each in qtdb(data) if re.fullmatch(r"sele\d+|sel[38]\d\d", each.name)]
    return {
        "Heart patients (qtdb)": [
            RhythmRecord("qtdb", each.name, 0, each.rate_hz, each.leads_uv) for each in others
        ],
        "A real H10, with PVCs": [RhythmRecord("h10", "detectpvc", 0, RATE_HZ, strap_uv[None])],
    }


def check_emergencies(data: Path) -> None:
    def held_out(*databases: str) -> list[RhythmRecord]:
        return [
            each for name in databases for each in rhythm_records(data, name) if each.fold == HELD_OUT_FOLD
        ]

    unseen, patients = ASSETS / VALIDATION_FOLDER, held_out("vfdb", "cudb")
    rows = [
        _lethal_row("Held out", watched(patients, unseen)),
        _lethal_row("The same, inverted and at a quarter of the size", watched(patients, unseen, -0.25)),
    ]
    header = ("", "Within 10 s", "Within 15 s", "Never", "Delay of new alarms, s", "`not_worn`", "A seizure")
    print_table("Lethal runs with a heart alarm", header, rows)

    false = [
        each for each in held_out("cinc2015") if each.name[0] in "afv" and "False alarm" in each.comments
    ]
    hospital = watched(false, unseen)
    repeated = sum(bool(raised_in(alerts, ARREST, *NEAR_ALARM_S)) for _, alerts in hospital)
    print_table("A hospital's false alarms", ["Repeated"], [[share(repeated, len(hospital))]])

    groups = {"Healthy and on the move (nsrdb)": held_out("nsrdb"), **_never_trained_on(data)}
    rows = [_false_row(name, watched(records, unseen)) for name, records in groups.items()]
    rows.append(_false_row("Intensive care, the whole of those records", hospital))
    print_table("Alarms with no known emergency", ("", "People", "Hours", *COUNTED), rows)
