"""Simulated emergencies, and the alarms that may answer each."""

from typing import NamedTuple

from sensors.simulator.script import Activity


class Emergency(NamedTuple):
    activity: Activity
    length_s: int
    kinds: set[str]
    within_s: int
    sign: str | None = None  # by which `after_seizure` names it, and then rings in its own alarm's place

    def is_named_by(self, alert):
        signs = alert["evidence"]["signs"] if alert["kind"] == "after_seizure" else ()
        return alert["kind"] in self.kinds or self.sign in signs


EMERGENCIES = [
    Emergency(Activity.ASYSTOLE, 20, {"no_heartbeat"}, 15),
    Emergency(Activity.FIBRILLATION, 30, {"dangerous_rhythm"}, 15),
    Emergency(Activity.SEIZURE, 300, {"seizure_suspected"}, 60),
    Emergency(Activity.RACING, 90, {"heart_rate_high"}, 60),
    Emergency(Activity.SLOW, 90, {"heart_rate_low"}, 60, "slow_heart"),
]
