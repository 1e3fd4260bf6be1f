"""Breathing that pauses, runs of apnea, and falling asleep."""

from functools import lru_cache

from pydantic import Field

from gateway.alerts.alert import Level
from gateway.alerts.inputs import ApneaMinute, RuleInputs
from gateway.alerts.outcome import Finding, Outcome, Verdict
from gateway.alerts.rule import AllRuleSettings, RuleSettings, rule
from models.breathing.effort import PAUSE_S, STILL_BREATHING
from models.sleep.activity import Position


class PauseSettings(RuleSettings):
    notice: bool = True  # of a pause that only one sign shows


class ApneaSettings(RuleSettings):
    minutes: int = Field(ge=1, le=5)  # of the last five


@rule(PauseSettings(level=Level.ALARM, after_s=0, clear_after_s=10))
def breathing_pause(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    if now.stillness is None or not (flat_signs := now.stillness.flat_signs):
        is_back = now.breathing.rate_bpm is not None and (now.breathing.effort or 1) > STILL_BREATHING
        return Verdict.ABSENT if is_back else Verdict.UNKNOWN
    sizes = {sign.value: round(size, 2) for sign, size in now.stillness.sizes.items()}
    evidence, since_s = {"effort": sizes}, now.breathing.time_s - PAUSE_S
    if len(flat_signs) > 1:
        return Finding(
            f"No breathing effort has been seen for {PAUSE_S} s. Go and check now.", evidence, since_s
        )
    if not settings.of(breathing_pause).notice:
        return Verdict.UNKNOWN
    message = f"Breathing may have paused for {PAUSE_S} s, but only one signal shows it.{now.child_note}"
    return Finding(message, evidence, since_s, Level.NOTICE)


@rule(ApneaSettings(level=Level.NOTICE, after_s=0, clear_after_s=0, minutes=4), needs_strap=False)
def apnea(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    if now.activity and now.activity.is_up_and_moving:  # minutes are decided late
        return Verdict.ABSENT if now.activity.position is Position.UPRIGHT else Verdict.UNKNOWN
    return _judge_minutes(now.apnea, settings.of(apnea).minutes, now.child_note)


@lru_cache(1)  # they change once a minute
def _judge_minutes(minutes: tuple[ApneaMinute, ...], fewest: int, note: str) -> Outcome:
    starts_s = [minute.start_s for minute in minutes if minute.is_apnea]
    if len(starts_s) >= fewest:
        sign = "The oxygen" if minutes[-1].has_oxygen else "The heart's rhythm"
        return Finding(
            f"{sign} suggests apnea in {len(starts_s)} of the last {len(minutes)} minutes.{note}",
            {"probabilities": [each.probability and round(each.probability, 2) for each in minutes]},
            starts_s[0],
        )
    is_unsure = len(starts_s) > 1 or not minutes or minutes[-1].probability is None
    return Verdict.UNKNOWN if is_unsure else Verdict.ABSENT


@rule(
    RuleSettings(level=Level.NOTICE, after_s=0, clear_after_s=60, enabled=False), excludes_from_baseline=False
)
def fell_asleep(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    if not now.has_fallen_asleep:
        return Verdict.ABSENT
    return Finding(f"The wearer seems to have fallen asleep, about five minutes ago.{now.child_note}")
