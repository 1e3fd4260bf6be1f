"""Signs of a seizure, or of one to come."""

from typing import Any

from gateway.alerts.moment import Finding, Moment, Outcome, SeizureSigns, Verdict
from gateway.method_names import Sensitivity
from gateway.settings import AlertSettings
from models.activity import Activity, Position

LIMIT_FACTORS: dict[Sensitivity, float] = {
    "lowest": 1.4,
    "low": 1.2,
    "normal": 1,
    "high": 0.85,
    "highest": 0.7,
}
SHAKING_FACTOR = 0.7


def seizure_suspected(now: Moment, settings: AlertSettings) -> Outcome:
    return judge_onset(now.seizure, now.activity, settings.seizure_suspected.sensitivity)


def judge_onset(signs: SeizureSigns, activity: Activity | None, sensitivity: Sensitivity) -> Outcome:
    """Movement can bring the alarm forward, and never holds it back."""
    if (onset := signs.onset) is None:
        return Verdict.UNKNOWN
    is_shaking = activity is not None and activity.is_shaking
    limit = signs.onset_limit * LIMIT_FACTORS[sensitivity] * (SHAKING_FACTOR if is_shaking else 1)
    if onset.score <= limit:
        return Verdict.ABSENT
    message = (
        f"Possible seizure: the heart rate rose steeply from {onset.from_bpm:.0f} to {onset.to_bpm:.0f}."
    )
    evidence: dict[str, Any] = {
        "score": round(onset.score, 2),
        "limit": round(limit, 2),
        "from_bpm": round(onset.from_bpm),
        "to_bpm": round(onset.to_bpm),
    }
    if activity:
        moving = "shaking" if is_shaking else "moving" if activity.is_up_and_moving else "mostly still"
        message += (
            f" The wearer is {'upright' if activity.position is Position.UPRIGHT else 'lying'} and {moving}."
        )
        evidence |= {"position": activity.position, "movement_mg": round(activity.movement_mg)}
    return Finding(message, evidence)


def seizure_precursor(now: Moment, settings: AlertSettings) -> Outcome:
    if (score := now.seizure.precursor) is None:
        return Verdict.UNKNOWN
    if score.q_over_limit <= settings.seizure_precursor.limit:
        # Q dips as a disturbance passes through the model's subspace, where T² still shows it.
        return Verdict.ABSENT if score.t2_over_limit <= settings.seizure_precursor.limit else Verdict.UNKNOWN
    return Finding(
        "Heart-rate variability is unusual. This can come before a seizure, but mostly does not.",
        {
            "q_over_limit": round(score.q_over_limit, 2),
            "t2_over_limit": round(score.t2_over_limit, 2),
            "indices": list(score.drivers),
        },
    )
