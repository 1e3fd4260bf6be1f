"""How often `low_oxygen` rings in real nights, through the whole pipeline."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.common import by_person, interval_readings, percent, print_table, run_pipeline
from gateway.alerts.alert import Alert
from models.training.apnea.nights import ApneaNight, hugcdn
from sensors.files.oximetry import measurement
from sensors.readings import interleaved


def _rings(night: ApneaNight) -> int:
    percents = np.asarray(night.spo2_percent).tolist()
    events = run_pipeline(
        interleaved(interval_readings(night.rr_ms), map(measurement, range(len(percents)), percents))
    )
    return len({each.id for each in events if isinstance(each, Alert) and each.kind == "low_oxygen"})


def count_oxygen_rings(data: Path) -> None:
    with ProcessPoolExecutor(2) as pool:
        rings = dict(zip((each.name for each in hugcdn(data)), pool.map(_rings, hugcdn(data)), strict=True))
    rows = []
    for group, is_control in (("Controls", True), ("Patients", False)):
        own = {name: count for name, count in rings.items() if name.startswith("C") == is_control}
        mean = by_person(percent, ((name, (count, 100)) for name, count in own.items()), 2)
        rows.append([group, len(own), sum(map(bool, own.values())), sum(own.values()), mean])
    print_table("`low_oxygen`", ("", "Nights", "With a ring", "Rings", "A night"), rows)
