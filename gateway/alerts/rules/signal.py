"""The heartbeat cannot be watched."""

from pydantic import Field

from gateway.alerts.alert import Level
from gateway.alerts.inputs import LOSSES_REMEMBERED_S, RuleInputs
from gateway.alerts.outcome import Finding, Outcome, Verdict
from gateway.alerts.rule import AllRuleSettings, Rings, RuleSettings, rule
from gateway.alerts.rules.heart import heart_rate_low, is_missing_beats
from gateway.alerts.unseen import Cause, is_off_skin
from models.rhythm.pulse import STALE_S
from models.rhythm.recorder import RecorderFault
from models.rhythm.states import EcgState

MIN_COVERAGE = 0.5
LONGEST_HIDDEN_S = 15  # after a warning sign. Turning over hides the heartbeat for less
FEWEST_GAPS = 3
GAPS_MAY_PASS_S, MUCH_LOST = 600, 1.6  # settling down and getting up bring a few minutes of them


class GapsSettings(RuleSettings):
    lost_s: float = Field(ge=0, le=LOSSES_REMEMBERED_S)


@rule(RuleSettings(level=Level.FAULT, after_s=20, clear_after_s=2), rings=Rings.IF_IT_LASTS)
def sensor_lost(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    silence_s, strap = now.pulse.silence_s - now.pulse.silent_ecg_s, now.strap
    if now.has_ecg or now.heart.is_witnessed or silence_s <= STALE_S:
        return Verdict.ABSENT
    if now.cause is Cause.TAKEN_OFF:
        return Verdict.UNKNOWN
    if (fault := now.heart.recorder_fault) is RecorderFault.RECOVERING:  # which is soon over
        return Verdict.LASTING
    if fault:
        cause = "the ECG stands at one value, as when an electrode has lifted"
        remedy = "Check the wearer, then wet the electrodes and refit the strap."
    elif strap is None:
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
        ring_immediately=now.losses.connected_without_beats
        and not fault,  # without an ECG, a stopped heart looks so
    )


@rule(
    RuleSettings(level=Level.FAULT, after_s=10, clear_after_s=5),
    title="strap not worn",
    rings=Rings.IF_IT_LASTS,
)
def not_worn(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    if now.cause is not Cause.TAKEN_OFF:
        return Verdict.UNKNOWN if now.heart.unseen_s > STALE_S else Verdict.ABSENT
    cause = (
        "the strap reports no skin contact" if is_off_skin(now.strap) else "the strap seems to have come off"
    )
    return Finding(
        f"Not watching: {cause}. Check the wearer, and put it on with wet electrodes.",
        {"cause": cause},
        # A collapse with no warning looks the same, so the time counts from the last heartbeat.
        now.time_s - now.heart.unseen_s if now.heart.rhythm.state else None,
        ring_immediately=now.heart.rhythm.state is EcgState.FLAT,  # a strap in the air picks up noise
    )


@rule(RuleSettings(level=Level.FAULT, after_s=30, clear_after_s=10), rings=Rings.IF_IT_LASTS)
def poor_signal(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    pulse, has_holes = now.pulse, is_missing_beats(now, settings)
    if now.heart.is_witnessed:
        return Verdict.ABSENT
    if pulse.is_good and pulse.coverage >= MIN_COVERAGE and not has_holes:
        limit_bpm = settings.of(heart_rate_low).bpm
        if (now.heart.rate_bpm or limit_bpm) < limit_bpm:  # between two ordinary intervals, holes look so
            return Verdict.LASTING
        return Verdict.UNKNOWN if now.heart.unseen_s > STALE_S else Verdict.ABSENT
    if now.cause not in (None, Cause.NOISE, Cause.CONVULSION):
        return Verdict.UNKNOWN
    if now.warning and now.cause is Cause.NOISE and now.heart.hidden_s >= LONGEST_HIDDEN_S:
        message = f"After {now.warning}, noise hides the heartbeat. Go and check now."
        evidence = {"cause": "noise hides the heartbeat", "warning_sign": now.warning}
        return Finding(
            message, evidence, now.time_s - now.heart.unseen_s, Level.ALARM, raise_immediately=True
        )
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


@rule(GapsSettings(level=Level.FAULT, after_s=0, clear_after_s=180, lost_s=300), title="repeated signal loss")
def signal_gaps(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    losses, lost_s = now.losses, settings.of(signal_gaps).lost_s
    if losses.number < FEWEST_GAPS or losses.total_s < lost_s:
        return Verdict.LASTING if losses.number else Verdict.ABSENT
    return Finding(
        f"Watching keeps breaking off: the heartbeat was lost {losses.number} times in a quarter of an hour. "
        "Check the wearer, then wet and tighten the strap, and move the gateway closer.",
        {"gaps": losses.number, "lost_s": round(losses.total_s)},
        losses.since_s,
        rings_after_s=GAPS_MAY_PASS_S if losses.total_s < MUCH_LOST * lost_s else 0,
    )


@rule(
    RuleSettings(level=Level.FAULT, after_s=60, clear_after_s=10),
    title="no ECG",
    excludes_from_baseline=False,
    rings=Rings.NEVER,
)
def ecg_lost(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    if now.has_ecg:
        return Verdict.ABSENT
    if now.pulse.silence_s > STALE_S and not now.heart.is_witnessed:
        return Verdict.UNKNOWN
    if not now.heart.has_had_ecg:  # a strap that never sends one, or a restart
        return Verdict.LASTING
    return Finding(
        "The ECG has stopped. The heart rate is still watched, but fibrillation and the muscle activity of a "
        "convulsion cannot be seen. Take the sensor off its strap for 30 s, and clip it on again."
    )


@rule(
    RuleSettings(level=Level.FAULT, after_s=60, clear_after_s=10),
    title="second sensor lost",
    excludes_from_baseline=False,
    rings=Rings.AFTER_WARNING,
)
def companion_lost(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    lost = {
        name: state.problem or "it is not connected"
        for name, state in now.sensors.items()
        if state is not now.strap and (state.problem or not state.connected)
    }
    if not lost:
        return Verdict.ABSENT
    told = " ".join(f"The {name} is not measuring: {cause}." for name, cause in lost.items())
    return Finding(f"{told} The strap is watched as before.", {"sensors": lost})
