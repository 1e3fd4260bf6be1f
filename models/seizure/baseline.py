"""What is usual for one wearer, learnt from calm minutes and kept near the population's."""

from collections import deque
from dataclasses import dataclass, replace
from enum import IntEnum, auto
from pathlib import Path

import numpy as np

from models.assets import ASSETS
from models.seizure import onset, precursor
from models.seizure.onset import OnsetScore
from models.seizure.precursor import COMPONENTS, INDICES, MSPC_FILE, PrecursorScore, precursor_score
from models.signals.arrays import Floats
from models.signals.mspc import CLEAN_ROWS_PASSED, Mspc

COLUMNS = 1 + len(INDICES)  # the highest onset score, and the precursor's row
KEPT_MINUTES = 72 * 60
SETTLED_MINUTES = 24 * 60  # as in both sources
AROUND_ALARM_MINUTES = 15
REFIT_MINUTES = 60
MARGIN = 1.05
ONSET_LIMITS = (0.85, 1.15)
MOST_LENIENT = 2.0  # times the population's spread of each index, and its limit on Q
MOST_STRICT = 0.25


class MinuteState(IntEnum):
    """Of a minute, from the least to the most grave."""

    CALM = auto()
    PRECURSOR = auto()  # only that it happened is kept, or each refit would tighten the limit
    UNFIT = auto()  # a poor signal, or another notice
    ALARM = auto()


@dataclass(frozen=True, slots=True)
class BaselineRecord:
    onset_method: str
    minutes: bytes  # rows of `COLUMNS` little-endian 32-bit floats, oldest first; NaN for a precursor's


class Baseline:
    def __init__(
        self, onset_method: str, stored: BaselineRecord | None = None, assets: Path = ASSETS
    ) -> None:
        self._onset_method = onset_method
        self.precursor = self._population = Mspc.load(assets / MSPC_FILE)
        self.onset_limit = 1.0
        self._minutes: deque[Floats] = deque(maxlen=KEPT_MINUTES)
        if stored and stored.onset_method == onset_method and not len(stored.minutes) % (4 * COLUMNS):
            self._minutes.extend(np.frombuffer(stored.minutes, "<f4").astype(np.float64).reshape(-1, COLUMNS))
        self._held: deque[Floats | None] = deque()  # they may yet turn out to have led up to an alarm
        self._resting = self._since_refit = 0
        self._refit()

    @property
    def learnt_minutes(self) -> int:
        return len(self._minutes)

    @property
    def has_own_precursor(self) -> bool:
        return self.precursor is not self._population

    def record(self) -> BaselineRecord:
        return BaselineRecord(self._onset_method, np.array(self._minutes, "<f4").tobytes())

    def learn(self, state: MinuteState, onset_score: float, row: Floats | None) -> bool:
        """Call once a minute. True when the limits were fitted anew."""
        self._resting = AROUND_ALARM_MINUTES if state is MinuteState.ALARM else max(0, self._resting - 1)
        if self._resting:
            self._held.clear()
        elif state is MinuteState.UNFIT or row is None:
            self._held.append(None)
        else:
            self._held.append(
                np.r_[onset_score, row] if state is MinuteState.CALM else np.full(COLUMNS, np.nan)
            )
        if len(self._held) > AROUND_ALARM_MINUTES and (minute := self._held.popleft()) is not None:
            self._minutes.append(minute.astype(np.float32).astype(np.float64))  # as after a restart
            self._since_refit += 1
        if self._since_refit < REFIT_MINUTES:
            return False
        self._refit()
        return True

    def _refit(self) -> None:
        self._since_refit = 0
        minutes = np.array(self._minutes).reshape(-1, COLUMNS)
        calm = minutes[np.isfinite(minutes).all(axis=1)]
        is_settled = len(calm) >= SETTLED_MINUTES
        # Until then, the wearer may not have shown all that is usual for them.
        lowest = ONSET_LIMITS[0] if is_settled else 1.0
        self.onset_limit = min(max(MARGIN * float(calm[:, 0].max(initial=0)), lowest), ONSET_LIMITS[1])
        if is_settled:
            self.precursor = self._own_precursor(calm[:, 1:], len(calm) / len(minutes))

    def _own_precursor(self, rows: Floats, calm_share: float) -> Mspc:
        population = self._population
        scale = rows.std(axis=0).clip(population.scale / 20, MOST_LENIENT * population.scale)
        own = Mspc.fit(rows, COMPONENTS, scale, passed=min(1.0, CLEAN_ROWS_PASSED / calm_share))
        q_limit = min(max(own.q_limit, MOST_STRICT * population.q_limit), MOST_LENIENT * population.q_limit)
        return replace(own, q_limit=q_limit)


RESTING_EVERY_S, RESTING_RATES, FEWEST_RESTING = 5, 120, 6
RESTING_QUANTILE = 0.1


class BaselineLearner:
    """Scores the precursor against a baseline, and teaches it each minute."""

    def __init__(self) -> None:
        self.precursor: PrecursorScore | None = None
        self._highest_score, self._state = 0.0, MinuteState.CALM  # of this minute

    def push(
        self,
        baseline: Baseline,
        time_s: float,
        state: MinuteState,
        rise: OnsetScore | None,
        row: Floats | None,
    ) -> bool:
        """Call every second. True when the limits were fitted anew."""
        self._state = max(self._state, state)
        if rise and time_s % onset.EVERY_S == 0:
            self._highest_score = max(self._highest_score, rise.score)
        if time_s % precursor.EVERY_S == 0:
            self.precursor = None if row is None else precursor_score(baseline.precursor, row)
        if time_s % 60:
            return False
        state, score, self._state, self._highest_score = (
            self._state,
            self._highest_score,
            MinuteState.CALM,
            0.0,
        )
        return baseline.learn(state, score, row)


class RestingRate:
    """What the rate seldom fell under in the last ten minutes that it was given."""

    def __init__(self) -> None:
        self._rates_bpm: deque[float] = deque(maxlen=RESTING_RATES)
        self.bpm: float | None = None

    def recall(self, bpm: float) -> None:
        """From before a restart."""
        self._rates_bpm.extend([bpm] * FEWEST_RESTING)
        self.bpm = bpm

    def push(self, rate_bpm: float) -> None:
        """Call every `RESTING_EVERY_S`."""
        self._rates_bpm.append(rate_bpm)
        if len(self._rates_bpm) >= FEWEST_RESTING:
            self.bpm = sorted(self._rates_bpm)[int(RESTING_QUANTILE * len(self._rates_bpm))]
