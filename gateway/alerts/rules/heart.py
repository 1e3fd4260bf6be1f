"""A heart that is too fast, too slow, in a lethal rhythm, or has stopped."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Self

from pydantic import Field

from gateway.alerts.alert import Level
from gateway.alerts.inputs import RuleInputs
from gateway.alerts.outcome import Finding, Outcome, Verdict
from gateway.alerts.rule import AllRuleSettings, RuleSettings, rule
from models.age import ADULT, Norms
from models.ecg_state.states import SILENT, VENTRICULAR, EcgState
from models.removal import Wear
from sensors.readings import StrapState

if TYPE_CHECKING:  # as in `inputs`
    from models.chain.steps import HeartSigns

ORDINARY_FACTOR = 1.4  # times the limit of a low rate
WHAT_TO_DO = "Go now. If they do not respond and are not breathing normally, call an ambulance and start CPR."


class RateSettings(RuleSettings):
    bpm: float

    def _unless_set(self, bpm: float) -> Self:
        return self if "bpm" in self.model_fields_set else self.model_copy(update={"bpm": float(bpm)})


class HighRateSettings(RateSettings):
    bpm: float = Field(default=ADULT.high_bpm, ge=15, le=300)

    def following(self, norms: Norms) -> Self:
        return self._unless_set(norms.high_bpm)


class LowRateSettings(RateSettings):
    bpm: float = Field(default=ADULT.low_bpm, ge=15, le=300)

    def following(self, norms: Norms) -> Self:
        return self._unless_set(norms.low_bpm)


@rule(
    HighRateSettings(level=Level.ALARM, after_s=20, clear_after_s=20),
    title="very high heart rate",
    warning_sign="a very high heart rate",
    covered_by=("seizure_suspected", "dangerous_rhythm"),
)
def heart_rate_high(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    return _heart_rate(
        now.heart.rate_bpm, "high", lambda rate_bpm: rate_bpm > settings.of(heart_rate_high).bpm
    )


@rule(
    LowRateSettings(level=Level.ALARM, after_s=20, clear_after_s=20),
    title="very low heart rate",
    warning_sign="a very low heart rate",
    covered_by=("no_heartbeat", "after_seizure"),
)
def heart_rate_low(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    if is_missing_beats(now, settings):
        return Verdict.UNKNOWN
    return _heart_rate(now.heart.rate_bpm, "low", lambda rate_bpm: rate_bpm < settings.of(heart_rate_low).bpm)


def is_missing_beats(now: RuleInputs, settings: AllRuleSettings) -> bool:
    """The rate seems low, but ordinary intervals keep coming, and no ECG vouches for the long ones."""
    rate_bpm, fastest_bpm, limit_bpm = (
        now.heart.rate_bpm,
        now.pulse.fastest_bpm,
        settings.of(heart_rate_low).bpm,
    )
    if rate_bpm is None or fastest_bpm is None or now.has_ecg:
        return False
    return rate_bpm < limit_bpm < fastest_bpm / ORDINARY_FACTOR


def _heart_rate(rate_bpm: float | None, word: str, is_beyond: Callable[[float], bool]) -> Outcome:
    if rate_bpm is None:
        return Verdict.UNKNOWN
    if not is_beyond(rate_bpm):
        return Verdict.ABSENT
    rate_bpm = round(rate_bpm)
    return Finding(
        f"The heart rate is very {word}: {rate_bpm} a minute. Go and check now.",
        {"heart_rate_bpm": rate_bpm},
        severity=rate_bpm if word == "high" else -rate_bpm,
    )


@rule(RuleSettings(level=Level.ALARM, after_s=8, clear_after_s=20))
def dangerous_rhythm(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    rhythm = now.heart.rhythm
    if rhythm.run is None:
        return Verdict.UNKNOWN if now.heart.unseen_s or rhythm.is_suspect else Verdict.ABSENT
    if rhythm.state not in VENTRICULAR:
        return Verdict.UNKNOWN
    return Finding(
        f"The heart is in a dangerous rhythm and may not be pumping. {WHAT_TO_DO} "
        "Use a defibrillator if one is near. If they are awake, call an ambulance and keep them lying down.",
        {"rhythm": "fibrillation or flutter" if rhythm.run.is_fibrillation else "ventricular tachycardia"},
        rhythm.run.since_s,
        grave_signs=("fibrillation",) * rhythm.run.is_fibrillation,
    )


@rule(RuleSettings(level=Level.ALARM, after_s=6, clear_after_s=10))
def no_heartbeat(now: RuleInputs, settings: AllRuleSettings) -> Outcome:
    heart, after_s = now.heart, settings.of(no_heartbeat).after_s
    if _is_silent(now) and heart.rhythm.silent_s >= after_s:
        if heart.rhythm.state is EcgState.OFF_BODY:
            return _lost(now, "the strap has lost contact", heart.rhythm.silent_s)
        silence_s = round(heart.rhythm.silent_s)
        evidence = {"silence_s": silence_s, "warning_sign": now.warning}
        return Finding(
            f"No heartbeat can be seen. {WHAT_TO_DO}", evidence, now.time_s - silence_s, grave_signs=("flat",)
        )
    if heart.unseen_s < after_s or not heart.unseen_s:
        return Verdict.ABSENT
    cause = _loss_after_warning(now)
    return _lost(now, cause, heart.unseen_s) if cause else Verdict.UNKNOWN


def _lost(now: RuleInputs, cause: str, silence_s: float) -> Finding:
    message = f"After {now.warning}, the heartbeat has been lost: {cause}. {WHAT_TO_DO}"
    evidence = {"silence_s": round(silence_s), "warning_sign": now.warning, "cause": cause}
    return Finding(message, evidence, now.time_s - silence_s)


def is_heart_in_danger(now: RuleInputs, settings: AllRuleSettings) -> bool:
    """One of these rules holds, or is about to, and explains why good beats are missing."""
    is_slow = (now.heart.rhythm.sparse_bpm or settings.of(heart_rate_low).bpm) < settings.of(
        heart_rate_low
    ).bpm
    return bool(is_slow or now.heart.rhythm.run or _is_silent(now) or _loss_after_warning(now))


def is_off_skin(strap: StrapState | None) -> bool:
    return strap is not None and strap.contact is False


def shows_removal(heart: "HeartSigns", strap: StrapState | None) -> bool:
    return heart.wear is not Wear.ON or is_off_skin(strap)


def _is_silent(now: RuleInputs) -> bool:
    is_excused = shows_removal(now.heart, now.strap) and not now.warning
    return now.heart.rhythm.state in SILENT and not is_excused


def _loss_after_warning(now: RuleInputs) -> str | None:
    heart = now.heart
    # In a file of intervals alone, a gap is only a gap.
    if not now.warning or not heart.unseen_s or (now.strap is None and not heart.has_had_ecg):
        return None
    if heart.rhythm.state is None:
        return "the link has dropped" if now.strap and not now.strap.connected else "no beats are arriving"
    is_unreadable = heart.rhythm.state is EcgState.MOVEMENT and not heart.is_convulsing
    return "the strap has lost contact" if is_unreadable and is_off_skin(now.strap) else None
