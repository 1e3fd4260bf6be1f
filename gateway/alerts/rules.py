"""For each kind of alert: does its condition hold at this second?"""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from gateway.alerts.alert import Level
from gateway.settings import AlertSettings
from models.activity import Activity, Position
from models.apnea import THRESHOLD as APNEA_THRESHOLD
from models.breathing.effort import PAUSE_S
from models.breathing.monitor import Breathing, Stillness
from models.pulse import STALE_S, Pulse
from models.seizure.onset import OnsetScore
from models.seizure.precursor import PrecursorScore
from sensors.readings import StrapState

APNEA_MINUTES_REMEMBERED = 5
MIN_COVERAGE = 0.5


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
    breathing: Breathing
    stillness: Stillness | None
    activity: Activity | None  # of the last half minute


@dataclass(frozen=True, slots=True)
class Finding:
    message: str
    evidence: dict[str, Any] = field(default_factory=dict)
    since_s: float | None = None  # when the condition began, if before this second
    level: Level | None = None  # in place of the kind's own, while the evidence is weak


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
    is_removed = pulse.was_handled or _is_off_skin(now)
    return now.has_ecg and pulse.silent_ecg_s >= 2 and pulse.was_good and not is_removed


def _no_heartbeat(now: Moment, settings: AlertSettings) -> Outcome:
    pulse = now.pulse
    if _has_stopped(now):
        message = "No heartbeat can be seen, and the strap seems to be on. Go and check now."
        seen_s = min(pulse.silence_s, pulse.silent_ecg_s + 1)  # in a gap the heart may have beaten
        return Finding(message, {"silence_s": round(seen_s, 1)}, now.time_s - seen_s)
    return Verdict.ABSENT if _is_good(now) else Verdict.UNKNOWN


def _breathing_pause(now: Moment, settings: AlertSettings) -> Outcome:
    if now.stillness is None or not (flat_signs := now.stillness.flat_signs):
        return Verdict.UNKNOWN if now.breathing.rate_bpm is None else Verdict.ABSENT
    sizes = {sign.value: round(size, 2) for sign, size in now.stillness.sizes.items()}
    evidence, since_s = {"effort": sizes}, now.breathing.time_s - PAUSE_S
    if len(flat_signs) > 1:
        return Finding(
            f"No breathing effort has been seen for {PAUSE_S} s. Go and check now.", evidence, since_s
        )
    message = f"Breathing may have paused for {PAUSE_S} s, but only one signal shows it."
    return Finding(message, evidence, since_s, Level.NOTICE)


def _apnea(now: Moment, settings: AlertSettings) -> Outcome:
    if (
        now.activity and now.activity.is_up_and_moving
    ):  # minutes are decided late, and the wearer has risen since
        return Verdict.ABSENT if now.activity.position is Position.UPRIGHT else Verdict.UNKNOWN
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
    silence_s, strap = now.pulse.silence_s - now.pulse.silent_ecg_s, now.strap
    if now.has_ecg or silence_s <= STALE_S:
        return Verdict.ABSENT
    if _is_unworn(now):  # that alert already says so, and knows the cause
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


def _is_good(now: Moment) -> bool:
    return now.pulse.is_reliable and now.pulse.silence_s <= STALE_S


def _is_unworn(now: Moment) -> bool:
    has_heartbeat_on_ecg = now.has_ecg and now.pulse.quality is not None and _is_good(now)
    return now.pulse.is_removed or (_is_off_skin(now) and not has_heartbeat_on_ecg)


def _not_worn(now: Moment, settings: AlertSettings) -> Outcome:
    if not _is_unworn(now):
        return Verdict.ABSENT if _is_good(now) else Verdict.UNKNOWN
    cause = "the strap reports no skin contact" if _is_off_skin(now) else "the strap seems to have come off"
    return Finding(
        f"Not watching: {cause}. Check the wearer, and put it on with wet electrodes.", {"cause": cause}
    )


def _poor_signal(now: Moment, settings: AlertSettings) -> Outcome:
    pulse = now.pulse
    if _is_good(now) and pulse.coverage >= MIN_COVERAGE:
        return Verdict.ABSENT
    is_lost = not now.has_ecg and pulse.silence_s >= settings.sensor_lost.after_s
    if is_lost or _has_stopped(now) or _is_unworn(now):  # those have alerts of their own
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
    "breathing_pause": _breathing_pause,
    "apnea": _apnea,
    "seizure_precursor": _seizure_precursor,
    "sensor_lost": _sensor_lost,
    "not_worn": _not_worn,
    "poor_signal": _poor_signal,
    "battery_low": _battery_low,
}
