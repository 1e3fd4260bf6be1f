"""Heart alarms on real emergencies, and on what is mistaken for them, through the whole pipeline."""

import re
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.common import by_person, ecg_readings, percent, print_table, run_pipeline, share
from gateway.alerts.alert import Alert, Level, State
from models.beats.detectors import DETECTORS
from models.beats.network_detector import NetworkDetector
from models.rhythm.classifier import EcgClassifier
from models.rhythm.states import RATE_HZ
from models.training.ecg_records import qtdb, resampled
from models.training.emergency_records import ALARM_S, RhythmRecord, Span, rhythm_records
from models.training.folds import fold_assets

ARREST = ("no_heartbeat", "dangerous_rhythm")
HEART = (*ARREST, "heart_rate_high", "heart_rate_low")
COUNTED = (*ARREST, "seizure_suspected")
SHORTEST_RUN_S = 15
UNTOUCHED_FOLD = 2  # the rules' constants were chosen on the other two
NEAR_ALARM_S = (ALARM_S - 20, ALARM_S + 10)

Watched = list[tuple[RhythmRecord, list[Alert]]]


def alerts_on(record: RhythmRecord, gain: float = 1, sensitivity: str = "normal") -> list[Alert]:
    """Each episode as it ended, on the first lead at a strap's rate, by its own fold's networks."""
    ecg_uv = resampled(record.leads_uv[0], record.rate_hz, RATE_HZ) * gain
    alerts = {"seizure_suspected": {"sensitivity": sensitivity}}
    assets = fold_assets(record.fold)
    with (
        patch("models.chain.heart.EcgClassifier", partial(EcgClassifier, assets)),
        patch.dict(DETECTORS, network=partial(NetworkDetector, assets=assets)),
    ):
        events = list(run_pipeline(ecg_readings(ecg_uv, RATE_HZ), alerts=alerts))
    return [event for event in events if isinstance(event, Alert) and event.state is State.CLEARED]


def watched(records: Iterable[RhythmRecord], gain: float = 1, sensitivity: str = "normal") -> Watched:
    records = list(records)
    with ProcessPoolExecutor(2) as pool:
        found = pool.map(partial(alerts_on, gain=gain, sensitivity=sensitivity), records, chunksize=4)
        return list(zip(records, found, strict=True))


def untouched(found: Watched) -> Watched:
    return [pair for pair in found if pair[0].fold == UNTOUCHED_FOLD]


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
        (record.name, run, alerts)
        for record, alerts in found
        for run in record.lethal_runs()
        if run.end_s - run.start_s >= SHORTEST_RUN_S
    ]
    delays_s = [(person, _delay_s(run, alerts)) for person, run, alerts in runs]
    new_s = [delay_s for _, delay_s in delays_s if 0 < delay_s < np.inf]
    people, late = (
        {person for person, _ in delays_s},
        {person for person, delay_s in delays_s if delay_s > 15},
    )
    return [
        f"{name}: {len(runs)} runs",
        *(by_person(percent, ((who, (s <= most_s, 1)) for who, s in delays_s), 0) for most_s in (10, 15)),
        share(len(people - late), len(people)),
        sum(np.isinf(delay_s) for _, delay_s in delays_s),
        f"{np.median(new_s):.0f} ({max(new_s):.0f}), of {len(new_s)}",
        *(
            sum(bool(raised_in(alerts, [kind], run.start_s, run.end_s + 10)) for _, run, alerts in runs)
            for kind in ("not_worn", "seizure_suspected")
        ),
    ]


def _repeated(found: Watched) -> str:
    return share(sum(bool(raised_in(alerts, ARREST, *NEAR_ALARM_S)) for _, alerts in found), len(found))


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
            RhythmRecord("qtdb", each.name, UNTOUCHED_FOLD, each.rate_hz, each.leads_uv) for each in others
        ],
        "A real H10, with PVCs": [RhythmRecord("h10", "detectpvc", UNTOUCHED_FOLD, RATE_HZ, strap_uv[None])],
    }


def check_emergencies(data: Path) -> None:
    patients = [each for name in ("vfdb", "cudb") for each in rhythm_records(data, name)]
    rows = [
        _lethal_row("Everyone", found := watched(patients)),
        _lethal_row("The untouched third", untouched(found)),
        _lethal_row("Everyone, inverted and at a quarter of the size", watched(patients, -0.25)),
    ]
    titles = (
        "Within 10 s, %",
        "Within 15 s",
        "People with every run in 15 s",
        "Never",
        "Delay of new alarms, s",
    )
    print_table("Lethal runs with a heart alarm", ("", *titles, "`not_worn`", "A seizure"), rows)

    alarms = rhythm_records(data, "cinc2015")
    hospital = watched(each for each in alarms if each.name[0] in "afv" and "False alarm" in each.comments)
    repeated = [_repeated(hospital), _repeated(untouched(hospital))]
    print_table("A hospital's false alarms, repeated", ("Everyone", "The untouched third"), [repeated])

    groups = {"Healthy and on the move (nsrdb)": [*rhythm_records(data, "nsrdb")], **_never_trained_on(data)}
    rows = [_false_row(name, watched(records)) for name, records in groups.items()]
    rows.append(_false_row("Intensive care, the whole of those records", hospital))
    print_table("Alarms with no known emergency", ("", "People", "Hours", *COUNTED), rows)
