"""For each kind of alert: does its condition hold at this second?"""

from collections.abc import Callable

from gateway.alerts import breathing_rules, fault_rules, heart_rules, seizure_rules
from gateway.alerts.moment import Moment, Outcome
from gateway.settings import AlertSettings

RULES: dict[str, Callable[[Moment, AlertSettings], Outcome]] = {
    "seizure_suspected": seizure_rules.seizure_suspected,
    "heart_rate_high": heart_rules.heart_rate_high,
    "heart_rate_low": heart_rules.heart_rate_low,
    "no_heartbeat": heart_rules.no_heartbeat,
    "breathing_pause": breathing_rules.breathing_pause,
    "apnea": breathing_rules.apnea,
    "seizure_precursor": seizure_rules.seizure_precursor,
    "sensor_lost": fault_rules.sensor_lost,
    "not_worn": fault_rules.not_worn,
    "poor_signal": fault_rules.poor_signal,
    "battery_low": fault_rules.battery_low,
    "storage_low": fault_rules.storage_low,
}
