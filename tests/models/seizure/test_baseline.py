import numpy as np
import pytest

from models.seizure.baseline import KEPT_MINUTES, ONSET_LIMITS, SETTLED_MINUTES, Baseline, MinuteState
from models.seizure.precursor import precursor_score

POPULATION = Baseline("rise").precursor


def usual_rows(count, spread=0.1):
    """A wearer whose indices lie far from the population's."""
    rng = np.random.default_rng(1)
    noise = rng.normal(0, spread, (count, 6)) @ POPULATION.components + rng.normal(
        0, spread / 2.5, (count, 8)
    )
    return POPULATION.mean + POPULATION.scale * (noise + np.array([0, 3, 0, 0, 0, 0, 0, 0]))


def taught(rows, score=0.3, state=lambda _: MinuteState.CALM):
    baseline = Baseline("rise")
    for minute, row in enumerate(rows):
        baseline.learn(state(minute), score, row)
    return baseline


def test_the_populations_limits_hold_until_a_day_is_learnt_and_then_the_wearers_own():
    rows = usual_rows(SETTLED_MINUTES + 100)
    early, late = taught(rows[:600]), taught(rows)
    assert (early.onset_limit, early.has_own_precursor) == (1, False)
    assert (late.onset_limit, late.has_own_precursor) == (ONSET_LIMITS[0], True)
    over = [
        np.mean([precursor_score(each.precursor, row).q_over_limit > 1 for row in rows])
        for each in (early, late)
    ]
    assert (over[0] > 0.5, over[1]) == (True, pytest.approx(0.01, abs=0.003))


def test_it_is_the_same_after_a_restart_and_starts_afresh_for_another_method():
    before = taught(usual_rows(SETTLED_MINUTES + 15), score=1.02)
    after = Baseline("rise", before.record())
    assert (after.onset_limit, after.precursor.q_limit) == (before.onset_limit, before.precursor.q_limit)
    assert Baseline("jeppesen", before.record()).learnt_minutes == 0


def test_bad_signal_and_the_quarter_hours_around_an_alarm_are_left_out():
    moods = {50: MinuteState.ALARM, 10: MinuteState.UNFIT, 11: MinuteState.UNFIT}
    baseline = taught(usual_rows(100), state=lambda minute: moods.get(minute, MinuteState.CALM))
    assert baseline.learnt_minutes == 100 - 2 - 30 - 15  # the last quarter hour is still held back


def test_however_wild_the_wearer_it_stays_bounded_and_can_still_alert():
    baseline = taught(usual_rows(KEPT_MINUTES + 200, spread=50), score=9)
    assert (baseline.onset_limit, baseline.learnt_minutes) == (ONSET_LIMITS[1], KEPT_MINUTES)
    assert baseline.precursor.q_limit <= 2 * POPULATION.q_limit
    assert (baseline.precursor.scale <= 2 * POPULATION.scale).all()


def test_leaving_out_its_own_notices_does_not_tighten_the_limit():
    rows = usual_rows(2 * SETTLED_MINUTES)
    plain = taught(rows)
    is_over = [precursor_score(plain.precursor, row).q_over_limit > 1 for row in rows]
    censored = taught(
        rows, state=lambda minute: MinuteState.PRECURSOR if is_over[minute] else MinuteState.CALM
    )
    assert censored.precursor.q_limit > 0.9 * plain.precursor.q_limit
