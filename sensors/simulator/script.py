"""What happens to the simulated wearer, and when."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum


class Activity(Enum):
    QUIET = "quiet sleep"
    ECTOPIC = "ectopic beats"
    APNEA = "a run of apnea"
    PRE_ICTAL = "a restless rhythm"
    SEIZURE = "a convulsive seizure"
    OUT_OF_RANGE = "the link drops"
    RACING = "a racing heart"
    SLOW = "a very slow heart"
    ASYSTOLE = "the heart stops"
    FIBRILLATION = "the ventricles fibrillate"
    BREATH_HELD = "breathing stops"
    LABOURED = "laboured breathing"
    ON_SIDE = "sleep on one side"
    WALKING = "up and about"


@dataclass(frozen=True, slots=True)
class Scene:
    activity: Activity
    start_s: float
    end_s: float


class Script:
    """Scenes one after another, and quiet sleep after the last."""

    def __init__(self, parts: Iterable[tuple[Activity, float]]) -> None:
        self.scenes: list[Scene] = []
        self.duration_s = 0.0
        for activity, length_s in parts:
            self.scenes.append(Scene(activity, self.duration_s, self.duration_s + length_s))
            self.duration_s += length_s
        self._afterwards = Scene(Activity.QUIET, self.duration_s, float("inf"))

    def at(self, time_s: float) -> Scene:
        return next((scene for scene in self.scenes if time_s < scene.end_s), self._afterwards)


DEMO_NIGHT = Script(
    (activity, minutes * 60)
    for activity, minutes in (
        (Activity.QUIET, 8),
        (Activity.ECTOPIC, 4),
        (Activity.QUIET, 2),
        (Activity.OUT_OF_RANGE, 2),
        (Activity.QUIET, 3),
        (Activity.APNEA, 12),
        (Activity.QUIET, 10),
        (Activity.PRE_ICTAL, 5),
        (Activity.SEIZURE, 5),
        (Activity.QUIET, 5),
        (Activity.FIBRILLATION, 0.5),
        (Activity.QUIET, 3.5),
    )
)
