"""The heartbeat cannot be watched."""

from pydantic import Field

from gateway.alerts.alert import Level
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.loss_history import REMEMBERED_S
from gateway.alerts.outcome import Finding, Outcome, Verdict
from gateway.alerts.rule import AllRuleSettings, Rings, RuleSettings, rule
from gateway.alerts.rules.heart import heart_rate_low, is_heart_in_danger, is_off_skin
from models.ecg_state.states import EcgState
from models.pulse import STALE_S
from models.removal import Wear

MIN_COVERAGE = 0.5
LONGEST_HIDDEN_S = 15  # after a warning sign. Turning over hides the heartbeat for less
FEWEST_GAPS = 3
LOSS_KINDS = ("no_heartbeat", "sensor_lost", "not_worn", "poor_signal", "signal_gaps")


class GapsSettings(RuleSettings):
    lost_s: float = Field(ge=0, le=REMEMBERED_S)


@rule(
    RuleSettings(level=Level.FAULT, after_s=20, clear_after_s=2),
    rings=Rings.IF_IT_LASTS,
    covered_by=LOSS_KINDS,
)
def sensor_lost(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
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
        cause = "the strap is connected but sends no heartbeats"
        remedy = "Check the wearer now, then wet its electrodes and refit it."
    return Finding(
        f"Not watching: {cause}. {remedy}",
        {"cause": cause},
        now.time_s - silence_s,
        cannot_wait=now.losses.is_strap_mute,  # without an ECG, that is how a stopped heart looks
    )


def is_unworn(now: RuleInputs) -> bool:
    """Never after a warning sign, when what looks like removal may be the fall."""
    has_heartbeat_on_ecg = now.heart.rhythm.state is not None and now.heart.unseen_s <= STALE_S
    seems_off = now.heart.wear is Wear.REMOVED or (is_off_skin(now.strap) and not has_heartbeat_on_ecg)
    return seems_off and not now.warning


@rule(
    RuleSettings(level=Level.FAULT, after_s=10, clear_after_s=5),
    title="strap not worn",
    rings=Rings.IF_IT_LASTS,
    covered_by=LOSS_KINDS,
)
def not_worn(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    if not is_unworn(now):
        return Verdict.UNKNOWN if now.heart.unseen_s > STALE_S else Verdict.ABSENT
    cause = (
        "the strap reports no skin contact" if is_off_skin(now.strap) else "the strap seems to have come off"
    )
    return Finding(
        f"Not watching: {cause}. Check the wearer, and put it on with wet electrodes.",
        {"cause": cause},
        # A collapse with no warning looks the same, so the time counts from the last heartbeat.
        now.time_s - now.heart.unseen_s if now.heart.rhythm.state else None,
        cannot_wait=now.heart.rhythm.state is EcgState.FLAT,  # a strap in the air picks up noise
    )


@rule(
    RuleSettings(level=Level.FAULT, after_s=30, clear_after_s=10),
    rings=Rings.IF_IT_LASTS,
    covered_by=LOSS_KINDS,
)
def poor_signal(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    pulse, limit_bpm = now.pulse, settings.of(heart_rate_low).bpm
    # Too slow by its intervals, but with too many ordinary ones among them for that alarm.
    has_holes = (now.heart.rate_bpm or limit_bpm) < limit_bpm and "heart_rate_low" not in now.open_kinds
    if pulse.is_good and pulse.coverage >= MIN_COVERAGE and not has_holes:
        return Verdict.ABSENT
    is_lost = not now.has_ecg and pulse.silence_s >= settings.of(sensor_lost).after_s
    if is_lost or is_heart_in_danger(now, settings) or is_unworn(now):  # those have alerts of their own
        return Verdict.UNKNOWN
    if now.warning and now.heart.hidden_s >= LONGEST_HIDDEN_S:
        message = f"After {now.warning}, noise hides the heartbeat. Go and check now."
        evidence = {"cause": "noise hides the heartbeat", "warning_sign": now.warning}
        return Finding(message, evidence, now.time_s - now.heart.unseen_s, Level.ALARM, is_urgent=True)
    remedy = "wet the electrodes and tighten the strap"
    if now.has_ecg and pulse.silence_s > STALE_S:
        cause = "no heartbeat can be found in the ECG"
    elif now.has_ecg and not pulse.is_reliable:
        cause = "the ECG is too noisy to watch by"
    elif has_holes:
        cause = "many beats are missing, which may be the strap or the heart"
    else:
        cause, remedy = "too much of the signal is missing", "wet the electrodes and move the gateway closer"
    message = f"Poor signal: {cause}. Check the wearer, then {remedy}."
    return Finding(message, {"cause": cause, "coverage": round(pulse.coverage, 2)})


@rule(
    GapsSettings(level=Level.FAULT, after_s=0, clear_after_s=180, lost_s=300),
    title="repeated signal loss",
    covered_by=LOSS_KINDS,
)
def signal_gaps(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    losses = now.losses
    if losses.number < FEWEST_GAPS or losses.total_s < settings.of(signal_gaps).lost_s:
        return Verdict.LASTING if losses.number else Verdict.ABSENT
    return Finding(
        f"Watching keeps breaking off: the heartbeat was lost {losses.number} times in a quarter of an hour. "
        "Check the wearer, then wet and tighten the strap, and move the gateway closer.",
        {"gaps": losses.number, "lost_s": round(losses.total_s)},
        losses.since_s,
    )
