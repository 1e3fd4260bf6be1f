"""Sleeping position and movement, from the accelerometer of a strap worn on the breastbone."""

import math
from collections import Counter, deque
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from models.signals.samples import Samples

MOVING_MG = 25.0  # breathing and the heartbeat stay well below this; turning over and walking do not
SHAKING_MG, SHAKING_SHARE = 80.0, 0.4
FLAT = 0.64  # of gravity along z: the chest faces within 50° of up or down
REMEMBERED_S = 180
FEWEST_SAMPLES = 5
ACTIVE_SHARE, UPRIGHT_ACTIVE_SHARE = 0.5, 0.1


class Position(StrEnum):
    BACK = "back"
    FRONT = "front"
    SIDE = "side"  # the sensor snaps on either way up, so left cannot be told from right
    UPRIGHT = "upright"

    @property
    def is_flat(self) -> bool:
        """Only this is sure. The other two differ by x, which no maker says runs along the spine."""
        return self in (Position.BACK, Position.FRONT)


@dataclass(frozen=True, slots=True)
class Activity:
    position: Position  # the commonest
    movement_mg: float  # the mean deviation within each second
    moving_share: float

    @property
    def is_shaking(self) -> bool:
        """Strongly and for long, while lying flat. Otherwise it may be walking."""
        is_strong = self.movement_mg > SHAKING_MG and self.moving_share >= SHAKING_SHARE
        return is_strong and self.position.is_flat

    @property
    def is_up_and_moving(self) -> bool:
        """Someone asleep in a chair is upright, but still."""
        return self.moving_share >= (
            UPRIGHT_ACTIVE_SHARE if self.position is Position.UPRIGHT else ACTIVE_SHARE
        )


class ChestSecond(NamedTuple):
    time_s: float
    position: Position
    movement_mg: float


def _position(along: float, across: float, outward: float) -> Position:
    """From gravity on x (along the spine), y (across) and z (out of the chest)."""
    if abs(outward) >= FLAT * math.hypot(along, across, outward):
        return Position.BACK if outward > 0 else Position.FRONT
    return Position.UPRIGHT if abs(along) > abs(across) else Position.SIDE


class ActivityMeter:
    def __init__(self) -> None:
        self._seconds: deque[ChestSecond] = deque(maxlen=REMEMBERED_S)

    def push(self, second_mg: Samples) -> ChestSecond | None:
        if (count := len(second_mg.times_s)) < FEWEST_SAMPLES:
            return None
        gravity_mg = second_mg.values.sum(axis=1) / count
        movement_mg = math.sqrt(np.square(second_mg.values - gravity_mg[:, None]).sum() / count)
        self.add(
            second := ChestSecond(float(second_mg.times_s[-1]), _position(*gravity_mg.tolist()), movement_mg)
        )
        return second

    def add(self, second: ChestSecond) -> None:
        self._seconds.append(second)

    def between(self, start_s: float, end_s: float) -> Activity | None:
        """None if the accelerometer saw less than half of that time."""
        seconds = [second for second in self._seconds if start_s < second[0] <= end_s]
        if 2 * len(seconds) < end_s - start_s:
            return None
        _, positions, movements_mg = zip(*seconds, strict=True)
        return Activity(
            Counter(positions).most_common(1)[0][0],
            sum(movements_mg) / len(seconds),
            sum(each > MOVING_MG for each in movements_mg) / len(seconds),
        )
