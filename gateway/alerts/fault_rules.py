"""Whatever stops the watching, or soon will."""

from gateway.alerts.heart_rules import has_stopped, is_good, is_off_skin
from gateway.alerts.moment import Finding, Moment, Outcome, Verdict
from gateway.settings import AlertSettings
from models.pulse import STALE_S

MIN_COVERAGE = 0.5


def sensor_lost(now: Moment, settings: AlertSettings) -> Outcome:
    silence_s, strap = now.pulse.silence_s - now.pulse.silent_ecg_s, now.strap
    if now.has_ecg or silence_s <= STALE_S:
        return Verdict.ABSENT
    if is_unworn(now):  # that alert already says so, and knows the cause
        return Verdict.UNKNOWN
    if strap is None:
        cause, remedy = "no signal is arriving", "Check the strap."
    elif not strap.connected:
        cause = strap.problem or "the strap is not connected"
        remedy = "Check that the strap is on, wet and in range."
    elif strap.sends_intervals is False:
        cause = "this strap sends a heart rate but no beat-to-beat intervals"
        remedy = "Use one that does, such as a Polar H10."
    else:
        cause, remedy = "the strap is connected but sends no heartbeats", "Wet its electrodes and refit it."
    return Finding(f"Not watching: {cause}. {remedy}", {"cause": cause}, now.time_s - silence_s)


def is_unworn(now: Moment) -> bool:
    has_heartbeat_on_ecg = now.has_ecg and now.pulse.quality is not None and is_good(now)
    return now.pulse.is_removed or (is_off_skin(now) and not has_heartbeat_on_ecg)


def not_worn(now: Moment, settings: AlertSettings) -> Outcome:
    if not is_unworn(now):
        return Verdict.ABSENT if is_good(now) else Verdict.UNKNOWN
    cause = "the strap reports no skin contact" if is_off_skin(now) else "the strap seems to have come off"
    return Finding(
        f"Not watching: {cause}. Check the wearer, and put it on with wet electrodes.", {"cause": cause}
    )


def poor_signal(now: Moment, settings: AlertSettings) -> Outcome:
    pulse = now.pulse
    if is_good(now) and pulse.coverage >= MIN_COVERAGE:
        return Verdict.ABSENT
    is_lost = not now.has_ecg and pulse.silence_s >= settings.sensor_lost.after_s
    if is_lost or has_stopped(now) or is_unworn(now):  # those have alerts of their own
        return Verdict.UNKNOWN
    remedy = "wet the electrodes and tighten the strap"
    if now.has_ecg and pulse.silence_s > STALE_S:
        cause = "no heartbeat can be found in the ECG"
    elif now.has_ecg and not pulse.is_reliable:
        cause = "the ECG is too noisy to watch by"
    else:
        cause, remedy = "too much of the signal is missing", "wet the electrodes and move the gateway closer"
    evidence = {"cause": cause, "coverage": round(pulse.coverage, 2)}
    return Finding(f"Poor signal: {cause}. Check the wearer, then {remedy}.", evidence)


def battery_low(now: Moment, settings: AlertSettings) -> Outcome:
    percent = now.strap.battery_percent if now.strap else None
    if percent is None or percent > settings.battery_low.percent:
        return Verdict.ABSENT
    return Finding(f"The strap's battery is at {percent}%. Replace its cell.", {"battery_percent": percent})


def own_problem(kind: str, wording: str, now: Moment, settings: AlertSettings) -> Outcome:
    cause = now.problems.get(kind)
    return Finding(wording.format(cause), {"cause": cause}) if cause else Verdict.ABSENT
