"""How often a night rings with no emergency, and what the delay of a fault changes."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.common import interval_readings, print_table, rate, run_pipeline
from benchmarks.seizures import Recording, groups_of_people
from gateway.alerts.alert import Alert, Level

NIGHT_HOURS = 8
GROUPS = ("Sleep laboratory", "Healthy days", "Sleep clinic")


def _episodes(recording: Recording, fault_after_s: float) -> list[Alert]:
    events = run_pipeline(interval_readings(recording.rr_ms), ringing={"fault_after_s": fault_after_s})
    return list({each.id: each for each in events if isinstance(each, Alert)}.values())


def count_wakings(data: Path) -> None:
    groups, rows = groups_of_people(data), []
    for name in GROUPS:
        hours = sum(float(each.rr_ms.sum()) for each in groups[name]) / 3.6e6
        with ProcessPoolExecutor(2) as pool:
            delayed, at_once = (
                [
                    each
                    for own in pool.map(partial(_episodes, fault_after_s=wait_s), groups[name])
                    for each in own
                ]
                for wait_s in (180, 0)
            )
        counts = (
            _rings(delayed, Level.ALARM),
            _rings(delayed, Level.FAULT),
            _rings(at_once, Level.FAULT),
        )
        rows.append([f"{name} ({hours:.0f} h)", *(rate(count, hours, NIGHT_HOURS) for count in counts)])
    header = ("", "Alarms that rang", "Faults that rang", "With no delay")
    print_table("In eight hours", header, rows)


def _rings(alerts: list[Alert], level: Level) -> int:
    return sum(each.level is level and each.rang_s is not None for each in alerts)
