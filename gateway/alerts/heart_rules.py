"""A heart that is too fast, too slow, or has stopped."""

from collections.abc import Callable

from gateway.alerts.moment import Finding, Moment, Outcome, Verdict
from gateway.settings import AlertSettings
from models.pulse import STALE_S, Pulse


def heart_rate_high(now: Moment, settings: AlertSettings) -> Outcome:
    return _heart_rate(now.pulse, "high", lambda rate_bpm: rate_bpm > settings.heart_rate_high.bpm)


def heart_rate_low(now: Moment, settings: AlertSettings) -> Outcome:
    return _heart_rate(now.pulse, "low", lambda rate_bpm: rate_bpm < settings.heart_rate_low.bpm)


def _heart_rate(pulse: Pulse, word: str, is_beyond: Callable[[float], bool]) -> Outcome:
    if pulse.rate_bpm is None or not pulse.is_reliable:
        return Verdict.UNKNOWN
    if not is_beyond(pulse.rate_bpm):
        return Verdict.ABSENT
    rate_bpm = round(pulse.rate_bpm)
    return Finding(f"The heart rate is very {word}: {rate_bpm} a minute.", {"heart_rate_bpm": rate_bpm})


def is_good(now: Moment) -> bool:
    return now.pulse.is_reliable and now.pulse.silence_s <= STALE_S


def is_off_skin(now: Moment) -> bool:
    return now.strap is not None and now.strap.contact is False


def has_stopped(now: Moment) -> bool:
    """No beats on an ECG that was good a moment ago, and no sign that the strap was taken off."""
    pulse = now.pulse
    is_removed = pulse.was_handled or is_off_skin(now)
    return now.has_ecg and pulse.silent_ecg_s >= 2 and pulse.was_good and not is_removed


def no_heartbeat(now: Moment, settings: AlertSettings) -> Outcome:
    pulse = now.pulse
    if has_stopped(now):
        message = "No heartbeat can be seen, and the strap seems to be on. Go and check now."
        seen_s = min(pulse.silence_s, pulse.silent_ecg_s + 1)  # in a gap the heart may have beaten
        return Finding(message, {"silence_s": round(seen_s, 1)}, now.time_s - seen_s)
    return Verdict.ABSENT if is_good(now) else Verdict.UNKNOWN
