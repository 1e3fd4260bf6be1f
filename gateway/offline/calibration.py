"""Replays the stored beats at every sensitivity of the seizure alarm. A convulsion rings at all of them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from sqlite_utils import Database

from gateway.alerts.inputs import SeizureSigns
from gateway.alerts.machine.inputs import Verdicts
from gateway.alerts.machine.state import AlarmState
from gateway.alerts.machine.step import step
from gateway.alerts.machine.transitions import Change
from gateway.alerts.outcome import Finding
from gateway.alerts.rules.seizure import judge_seizure
from gateway.alerts.sensitivity import SENSITIVITIES, Sensitivity
from gateway.errors import GatewayError
from gateway.settings.sections import Settings
from gateway.store.saved_state import stored_baseline
from models.age import ADULT, Norms, norms_at
from models.beats.beat import Beat
from models.seizure.baseline import Baseline
from models.seizure.methods import ONSET_MONITORS
from models.seizure.onset import EVERY_S, STALE_S, OnsetScore
from models.sleep.activity import Activity, Position

KIND, RAISINGS = "seizure_suspected", (Change.RAISED, Change.RECURRED)
NIGHT_HOURS = 8
CAUGHT_S = (-180, 300)  # around a seizure's time, which a carer knows only roughly
_SEIZURES = """SELECT time_s FROM labels LEFT JOIN alerts USING (id) WHERE labels.session_id = ?
    AND time_s BETWEEN 0 AND (SELECT duration_s + 60 FROM sessions WHERE sessions.id = labels.session_id)
    AND (verdict = 'missed' OR (verdict = 'true' AND kind = 'seizure_suspected'))"""


@dataclass
class Trial:
    """What one sensitivity would have done."""

    sensitivity: Sensitivity
    caught: int = 0
    false_alarms: int = 0


@dataclass
class Calibration:
    trials: list[Trial]
    seizures: int = 0
    nights: float = 0.0


def onset_scores(
    beats: Iterable[Beat], method: str, norms: Norms = ADULT
) -> Iterator[tuple[float, OnsetScore | None]]:
    monitor, next_s = ONSET_MONITORS[method](norms), EVERY_S
    for beat in beats:
        for count in range(math.ceil((beat.time_s - next_s) / EVERY_S)):
            if count * EVERY_S <= 2 * STALE_S:  # beyond that, a gap has nothing more to say
                yield next_s, monitor.score(next_s)
            next_s += EVERY_S
        monitor.push(beat)


def alarm_times_s(
    beats: Iterable[Beat],
    activities: dict[int, Activity],
    limit: float,
    settings: Settings,
    norms: Norms = ADULT,
) -> dict[Sensitivity, list[float]]:
    """`activities` holds each minute's, by its number."""
    states = {sensitivity: AlarmState(sensitivity) for sensitivity in SENSITIVITIES}
    policy = settings.policy(norms)
    raised_s: dict[Sensitivity, list[float]] = {sensitivity: [] for sensitivity in SENSITIVITIES}
    for time_s, score in onset_scores(beats, settings.analysis.onset, norms):
        signs, activity = SeizureSigns(score, limit, None), activities.get(int(time_s // 60))
        for sensitivity, state in states.items():
            outcome = judge_seizure(time_s, signs, activity, sensitivity)
            if state.open or isinstance(outcome, Finding):
                states[sensitivity], transitions = step(state, Verdicts(time_s, {KIND: outcome}), policy)
                raised_s[sensitivity] += [time_s for each in transitions if each.change in RAISINGS]
    return raised_s


def calibrate(db: Database, settings: Settings, on_progress: Callable[[float], None]) -> Calibration:
    """With the baseline as it is now. A replay's sessions count only if there is no live one."""
    sessions = list(db.query("SELECT * FROM sessions"))
    sessions = [each for each in sessions if each["origin"] == "live"] or sessions
    norms = norms_at(settings.wearer.age_years())
    result = Calibration([Trial(sensitivity) for sensitivity in SENSITIVITIES])
    for done, session in enumerate(sessions, 1):
        own = [session["id"]]
        limit = Baseline(settings.analysis.onset, stored_baseline(db, session["gateway_id"])).onset_limit
        beats = db.execute("SELECT time_s, rr_ms FROM beats WHERE session_id = ? ORDER BY time_s", own)
        raised_s = alarm_times_s(
            (Beat(*row) for row in beats), _activities(db, session["id"]), limit, settings, norms
        )
        seizures_s = [time_s for (time_s,) in db.execute(_SEIZURES, own)]
        for trial in result.trials:
            alarms_s = raised_s[trial.sensitivity]
            trial.caught += sum(
                any(_is_near(alarm_s, each_s) for alarm_s in alarms_s) for each_s in seizures_s
            )
            trial.false_alarms += sum(
                not any(_is_near(alarm_s, each_s) for each_s in seizures_s) for alarm_s in alarms_s
            )
        result.seizures += len(seizures_s)
        watched_ms = db.execute("SELECT total(rr_ms) FROM beats WHERE session_id = ?", own).fetchone()[0]
        result.nights += watched_ms / (NIGHT_HOURS * 3.6e6)
        on_progress(done / len(sessions))
    if not result.nights:
        raise GatewayError("the database holds no heartbeats yet; record a night first")
    return result


def _is_near(alarm_s: float, seizure_s: float) -> bool:
    return CAUGHT_S[0] <= alarm_s - seizure_s <= CAUGHT_S[1]


def _activities(db: Database, session_id: int) -> dict[int, Activity]:
    query = """SELECT start_s, position, movement_mg, moving_share FROM minutes
        WHERE session_id = ? AND position NOT NULL"""
    return {
        int(row[0] // 60): Activity(Position(row[1]), *row[2:]) for row in db.execute(query, [session_id])
    }
