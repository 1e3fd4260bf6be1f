"""How many pushes an alert costs, and which go first, on a clock of the test's own."""

import time
from collections import Counter
from dataclasses import replace

import pytest
from gateway.delivery.repeater import Repeater
from hypothesis import given
from hypothesis import strategies as st

from gateway.alerts.alert import Level, State
from gateway.delivery.announcement import EventType
from gateway.delivery.budget import DAY_S, Budget, Need
from gateway.delivery.push.backlog import Backlog
from gateway.delivery.unanswered import Ring, Unanswered
from gateway.settings.sections import RingingSettings
from tests.support.messages import alert, ended, message


def pushes(monkeypatch, ringing, minutes):
    """To the first contact and to the second, and every announcement."""
    monkeypatch.setattr(time, "monotonic", lambda: now_s)
    now_s, repeater = 0, Repeater(RingingSettings())
    told = [repeater.on_change(ringing, is_muted=False)]
    for now_s in range(0, 60 * minutes, 10):  # noqa: B007
        told += repeater.due([ringing])
    pushed = [each for each in told if each.is_for_phone]
    return len(pushed), sum(each.is_escalated for each in pushed), len(told)


def test_a_fault_thins_out_on_phones_but_not_on_the_broker(monkeypatch):
    fault = alert(1, "sensor_lost", Level.FAULT)
    assert pushes(monkeypatch, fault, 150) == (17, 12, 150)
    assert sum(pushes(monkeypatch, fault, 24 * 60)[:2]) < 125


def test_an_alarm_is_pushed_each_minute_at_first_and_a_whole_night_of_it_leaves_the_reserve(monkeypatch):
    assert pushes(monkeypatch, alert(1), 11)[0] == 11
    assert sum(pushes(monkeypatch, alert(1), 10 * 60)[:2]) < 200


def test_the_timers_follow_what_the_carer_has_heard_and_done(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: now_s)
    now_s, repeater = 0, Repeater(RingingSettings())
    older, newer, fault = alert(1), alert(2), alert(3, "poor_signal", Level.FAULT)
    for each in (older, newer, fault):
        repeater.on_change(each, is_muted=each is newer)
    now_s = 310
    assert [(each.repeats, each.is_escalated) for each in repeater.due([older, newer, fault])] == [
        (0, True),
        (1, True),
    ]
    assert repeater.on_change(replace(fault, level=Level.ALARM, raised_s=300), is_muted=False).is_escalated
    repeater.on_change(replace(newer, state=State.ACKNOWLEDGED, acknowledged_s=310), is_muted=False)
    assert repeater.due([older]) == []
    now_s += 60
    assert [each.is_escalated for each in repeater.due([older])] == [False]


@given(st.lists(st.sampled_from([Need.NEW_FAULT, Need.ALARM_REPEAT, Need.OTHER]), min_size=1, max_size=5))
def test_nothing_else_can_spend_the_last_twenty_messages(pattern):
    budget, spent = Budget(250), 0
    for need in pattern * 300:
        if budget.allows(need):
            budget.spend()
            spent += 1
    assert 200 <= spent <= 230
    assert "kept for new alarms" in budget.problem


def test_a_budget_is_whole_again_at_midnight_utc(monkeypatch):
    monkeypatch.setattr(time, "time", lambda: now_s)
    now_s = 20_000 * DAY_S - 1
    (budget := Budget(250)).learn(0)
    assert "is spent" in budget.problem
    now_s += 1
    assert budget.problem is None


@pytest.fixture
def unanswered():
    return Unanswered()


@pytest.fixture
def backlog(unanswered):
    return Backlog("test", "Anna", False, Budget(250), unanswered)


def test_a_fresh_alarm_passes_36_stale_messages_which_become_one(backlog, unanswered):
    waiting = []
    for old in map(alert, range(12)):
        waiting += message(old), message(replace(old, acknowledged_s=30), EventType.ACKNOWLEDGED)
        waiting.append(message(ended(old, acknowledged_s=30), EventType.CLEARED))
    fault, latched, fresh = alert(20, "sensor_lost", Level.FAULT), ended(alert(21)), alert(22, "no_heartbeat")
    unanswered.update([fault, latched, fresh], is_muted=False)
    kept = backlog.worth_sending(
        [*waiting, message(fault), message(fresh), message(latched, EventType.REPEATED, 1)]
    )
    assert [each.message.alert_id for each in kept[:3]] == [fresh.id, latched.id, fault.id]
    assert Counter(each.fields["event_type"] for each in kept[3:]) == {"cleared": 12}
    digest = backlog.notification(kept[3:])
    assert (digest.title, digest.sounds) == ("Anna: 12 earlier alerts", None)
    assert "very high heart rate (12)" in digest.text


def test_an_alarm_that_ended_unheard_still_rings_but_a_fault_that_healed_does_not(backlog, unanswered):
    alarm, fault = alert(1), alert(2, "sensor_lost", Level.FAULT)
    unanswered.update([ended(alarm)], is_muted=False)
    endings = [message(ended(each), EventType.CLEARED) for each in (alarm, fault)]
    kept = backlog.worth_sending([message(alarm), message(fault), *endings])
    shown = [backlog.notification([each]) for each in kept]
    assert [(each.title, each.sounds) for each in shown] == [
        ("ALARM for Anna: very high heart rate", Level.ALARM),
        ("Anna: fault ended after 3 min", None),
        ("Anna: alarm ended after 3 min", None),
    ]


def test_the_ticket_of_an_alert_does_not_answer_it_once_it_is_worse(unanswered):
    unanswered.update([first := alert(1)], is_muted=False)
    assert unanswered.ring_of(ticket := unanswered.ticket(Ring.of(first))) == Ring.of(first)
    unanswered.update([replace(first, raised_s=50), alert(2)], is_muted=False)
    assert unanswered.ring_of(ticket) is None
