"""For each kind of alert: does its condition hold at this second?"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from gateway.settings import AlertSettings
from models.apnea import THRESHOLD as APNEA_THRESHOLD
from models.pulse import STALE_S, Pulse
from models.seizure.onset import OnsetScore
from models.seizure.precursor import PrecursorScore
from sensors.readings import StrapState

APNEA_MINUTES_REMEMBERED = 5


@dataclass(frozen=True, slots=True)
class Moment:
    """Everything that the rules may look at."""

    time_s: float
    has_ecg: bool
    strap: StrapState | None  # None for a file
    pulse: Pulse
    onset: OnsetScore | None
    precursor: PrecursorScore | None
    apnea: tuple[tuple[float, float | None], ...]  # the last minutes' starts and probabilities


@dataclass(frozen=True, slots=True)
class Finding:
    message: str
    evidence: dict[str, Any] = field(default_factory=dict)
    since_s: float | None = None  # when the condition began, if before this second


class Verdict(Enum):
    ABSENT = auto()
    UNKNOWN = auto()


Outcome = Finding | Verdict


def _seizure_suspected(now: Moment, settings: AlertSettings) -> Outcome:
    if (onset := now.onset) is None:
        return Verdict.UNKNOWN
    if onset.score <= settings.seizure_suspected.limit:
        return Verdict.ABSENT
    return Finding(
        f"Possible seizure: the heart rate rose steeply from {onset.from_bpm:.0f} to {onset.to_bpm:.0f}.",
        {"score": round(onset.score), "from_bpm": round(onset.from_bpm), "to_bpm": round(onset.to_bpm)},
    )


def _heart_rate_high(now: Moment, settings: AlertSettings) -> Outcome:
    return _heart_rate(now.pulse, "high", lambda rate_bpm: rate_bpm > settings.heart_rate_high.bpm)


def _heart_rate_low(now: Moment, settings: AlertSettings) -> Outcome:
    return _heart_rate(now.pulse, "low", lambda rate_bpm: rate_bpm < settings.heart_rate_low.bpm)


def _heart_rate(pulse: Pulse, word: str, is_beyond: Callable[[float], bool]) -> Outcome:
    if pulse.rate_bpm is None or not pulse.is_reliable:
        return Verdict.UNKNOWN
    if not is_beyond(pulse.rate_bpm):
        return Verdict.ABSENT
    rate_bpm = round(pulse.rate_bpm)
    return Finding(f"The heart rate is very {word}: {rate_bpm} a minute.", {"heart_rate_bpm": rate_bpm})


def _is_off_skin(now: Moment) -> bool:
    return now.strap is not None and now.strap.contact is False


def _has_stopped(now: Moment) -> bool:
    """No beats on an ECG that was good a moment ago, and no sign that the strap was taken off."""
    pulse = now.pulse
    was_watched = pulse.quality is not None and pulse.silence_s - pulse.silent_ecg_s < STALE_S
    is_removed = pulse.was_handled or _is_off_skin(now)
    return pulse.silent_ecg_s >= 2 and was_watched and pulse.was_good and not is_removed


def _no_heartbeat(now: Moment, settings: AlertSettings) -> Outcome:
    pulse = now.pulse
    if _has_stopped(now):
        message = "No heartbeat can be seen, and the strap seems to be on. Go and check now."
        return Finding(message, {"silence_s": round(pulse.silence_s, 1)}, now.time_s - pulse.silence_s)
    return Verdict.ABSENT if pulse.silence_s <= STALE_S else Verdict.UNKNOWN


def _apnea(now: Moment, settings: AlertSettings) -> Outcome:
    starts_s = [start_s for start_s, probability in now.apnea if (probability or 0) >= APNEA_THRESHOLD]
    if len(starts_s) >= settings.apnea.minutes:
        return Finding(
            f"The heart's rhythm suggests apnea in {len(starts_s)} of the last {len(now.apnea)} minutes.",
            {"probabilities": [probability and round(probability, 2) for _, probability in now.apnea]},
            starts_s[0],
        )
    is_unsure = len(starts_s) > 1 or not now.apnea or now.apnea[-1][1] is None
    return Verdict.UNKNOWN if is_unsure else Verdict.ABSENT


def _seizure_precursor(now: Moment, settings: AlertSettings) -> Outcome:
    if (score := now.precursor) is None:
        return Verdict.UNKNOWN
    if score.q_over_limit <= settings.seizure_precursor.limit:
        return Verdict.ABSENT
    return Finding(
        "Heart-rate variability is unusual. This can come before a seizure, but mostly does not.",
        {
            "q_over_limit": round(score.q_over_limit, 2),
            "t2_over_limit": round(score.t2_over_limit, 2),
            "indices": list(score.drivers),
        },
    )


def _sensor_lost(now: Moment, settings: AlertSettings) -> Outcome:
    silence_s = now.pulse.silence_s - now.pulse.silent_ecg_s
    if now.has_ecg or silence_s <= STALE_S:
        return Verdict.ABSENT
    if now.strap is None:
        cause, remedy = "no signal is arriving", "Check the strap."
    elif now.strap.connected:
        cause, remedy = "the strap is connected but sends no heartbeats", "Wet its electrodes and refit it."
    else:
        cause = now.strap.problem or "the strap is not connected"
        remedy = "Check that the strap is on, wet and in range."
    return Finding(f"Not watching: {cause}. {remedy}", {"cause": cause}, now.time_s - silence_s)


def _not_worn(now: Moment, settings: AlertSettings) -> Outcome:
    if not _is_off_skin(now):
        return Verdict.ABSENT
    message = "Not watching: the strap reports no skin contact. Put it on, with wet electrodes."
    return Finding(message, {"contact": False})


def _poor_signal(now: Moment, settings: AlertSettings) -> Outcome:
    if not now.has_ecg:
        return Verdict.ABSENT if now.pulse.silence_s <= STALE_S else Verdict.UNKNOWN
    is_good = now.pulse.is_reliable and now.pulse.silence_s <= STALE_S
    if is_good or _has_stopped(now) or _is_off_skin(now):  # those have alerts of their own
        return Verdict.ABSENT
    quality = now.pulse.quality if now.pulse.silence_s <= STALE_S else None
    message = "The ECG is too poor to watch by. Wet the electrodes and tighten the strap."
    return Finding(message, {"quality": quality and round(quality, 2)})


def _battery_low(now: Moment, settings: AlertSettings) -> Outcome:
    percent = now.strap.battery_percent if now.strap else None
    if percent is None or percent > settings.battery_low.percent:
        return Verdict.ABSENT
    return Finding(f"The strap's battery is at {percent}%. Replace its cell.", {"battery_percent": percent})


RULES: dict[str, Callable[[Moment, AlertSettings], Outcome]] = {
    "seizure_suspected": _seizure_suspected,
    "heart_rate_high": _heart_rate_high,
    "heart_rate_low": _heart_rate_low,
    "no_heartbeat": _no_heartbeat,
    "apnea": _apnea,
    "seizure_precursor": _seizure_precursor,
    "sensor_lost": _sensor_lost,
    "not_worn": _not_worn,
    "poor_signal": _poor_signal,
    "battery_low": _battery_low,
}
