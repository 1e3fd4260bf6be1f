"""Which pushes a service's allowance is spent on, and which go first."""

import time
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.alerts.alert import Level
from gateway.delivery.announcement import EventType
from gateway.delivery.budget import DAY_S, Budget, Need
from gateway.delivery.push.backlog import Backlog
from gateway.delivery.ringing_alerts import Ring, RingingAlerts
from tests.support.messages import alert, ended, message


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
    return RingingAlerts()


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
