"""An alert's life, from its first ring to its last message."""

import pytest

from gateway.alerts.alert import Level
from gateway.alerts.machine.inputs import End, Help, Mute, Nap, Pause, Resume, Unheard
from gateway.alerts.outcome import Finding, Verdict
from gateway.alerts.unseen import Cause
from tests.support.machine import FOUND, Machine, sounds

URGENT = Finding("Go.", raise_immediately=True, ring_immediately=True)


def events(machine):
    return [(each.at_s, each.event_type) for each in machine.told]


def test_an_alarm_that_has_ended_says_so_repeats_and_escalates_until_it_is_acknowledged():
    machine = Machine(ringing={"escalate_after_s": 150}).run(40, heart_rate_high=FOUND).run(160)
    machine.acknowledge().run(600)
    assert events(machine) == [
        (21, "raised"),
        (61, "cleared"),
        (81, "repeated"),
        (141, "repeated"),
        (171, "escalated"),
        (200, "acknowledged"),
    ]
    assert machine.told[2].text.startswith("It ended after 60 s, but nobody has acknowledged it.")
    assert [each.escalated for each in machine.told] == [False] * 4 + [True] * 2


def pushes(minutes, **outcomes):
    """To the first contact and to the second, and every message."""
    told = Machine().run(60 * minutes, **outcomes).told
    pushed = [each for each in told if each.push]
    return len(pushed), sum(each.escalated for each in pushed), len(told)


def test_a_fault_thins_out_on_phones_but_not_on_the_broker():
    assert pushes(150, sensor_lost=URGENT) == (17, 12, 150)
    assert sum(pushes(24 * 60, sensor_lost=URGENT)[:2]) < 125


def test_an_alarm_is_pushed_each_minute_at_first_and_a_whole_night_of_it_leaves_the_reserve():
    assert pushes(11, heart_rate_high=URGENT)[0] == 11
    assert sum(pushes(10 * 60, heart_rate_high=URGENT)[:2]) < 200


@pytest.mark.parametrize("interrupt", [lambda each: each.take(Unheard()), lambda each: each.restart(5)])
def test_the_next_repeat_is_pushed_if_a_phone_may_have_missed_the_last(interrupt):
    machine = Machine().run(3600, heart_rate_high=URGENT)
    while not machine.told[-1].push:
        machine.run(60, heart_rate_high=URGENT)
    interrupt(machine)
    assert [each.push for each in machine.run(120, heart_rate_high=URGENT).told[-2:]] == [True, False]


def test_of_one_kind_the_latest_repeats_and_answering_it_makes_the_earlier_wait_anew():
    machine = Machine().run(1, heart_rate_high=URGENT).run(30).run(290, heart_rate_high=URGENT)
    older, newer = dict.fromkeys(each.id for each in machine.told)
    assert [(each.at_s, each.id) for each in machine.told if each.event_type == "escalated"] == [(301, newer)]
    assert sounds(machine.told)[-1].id == newer
    last = machine.acknowledge(newer).run(60).told[-1]
    assert (last.at_s, last.id, last.escalated) == (381, older, False)


def test_getting_worse_does_not_put_off_the_second_contact():
    machine = (
        Machine().run(200, poor_signal=URGENT).run(200, poor_signal=Finding("Worse.", level=Level.ALARM))
    )
    assert (301, "escalated") in events(machine)


def test_a_notice_whose_evidence_grows_is_raised_again_as_the_same_alarm():
    notice = Finding("One.", level=Level.NOTICE)
    machine = Machine().run(1, breathing_pause=notice).acknowledge().run(1, breathing_pause=FOUND)
    first, _, alarm = machine.run(1, breathing_pause=notice).told
    assert (alarm.id, alarm.start_s, alarm.level, alarm.ring) == (first.id, first.start_s, "alarm", True)


@pytest.mark.parametrize(("gather_s", "spells"), [(10_800, [4, 1]), (0, [1] * 5)])
def test_spells_of_a_notice_are_gathered_also_through_a_restart(gather_s, spells):
    machine = Machine(ringing={"gather_notices_s": gather_s})
    for apart_s in (1900, 7000, 6000, 25_000, 0):
        machine.run(30, apnea=FOUND).run(1).restart(apart_s)
    assert [
        each.evidence.get("spells", 1) for each in {each.id: each for each in machine.told}.values()
    ] == spells


@pytest.mark.parametrize("end", [Mute(0), Resume(), None])
def test_under_a_mute_an_alarm_is_sent_with_no_sound_and_rings_at_its_end(end):
    machine = Machine()
    machine.take(Mute(600 if end else 200))
    machine.run(200, heart_rate_high=FOUND)
    if end:
        machine.take(end)
    assert [(each.at_s, each.ring, each.push) for each in machine.told] == [
        (21, False, True),
        (200, True, True),
    ]


@pytest.mark.parametrize(
    ("is_known", "mode", "is_muted"), [(True, "paused", True), (False, "watching", False)]
)
def test_a_mute_and_a_pause_outlast_a_restart_if_the_clock_can_tell_how_long_it_took(
    is_known, mode, is_muted
):
    machine = Machine()
    machine.take(Mute(100)), machine.take(Pause(100)), machine.restart(40, is_known)
    assert (machine.run(59).state.watch.mode, bool(machine.state.watch.mute)) == (mode, is_muted)
    assert (machine.run(1).state.watch.mode, machine.state.watch.mute) == ("watching", None)


def test_a_nap_is_watched_outside_the_schedule_and_ends_a_pause():
    machine = Machine()
    machine.is_scheduled = False
    machine.run(1).take(Pause(1000))
    machine.take(Nap(100))
    assert [machine.run(seconds).state.watch.mode for seconds in (99, 1)] == ["watching", "off_schedule"]


def test_after_a_long_time_off_an_open_alarm_is_closed_as_of_then_and_still_rings():
    machine = Machine().run(100, seizure_suspected=FOUND)
    machine.restart(8 * 3600)
    closed, rung = machine.run(1).told[-2:]
    assert (closed.cleared_by, closed.cleared_s, closed.push) == ("stop", 100, False)
    assert (rung.id, rung.ring, rung.escalated, machine.state.warning) == (closed.id, True, True, None)


def test_the_wait_for_a_fault_goes_on_through_a_restart():
    machine = Machine().run(10).run(100, Cause.NO_SIGNAL, sensor_lost=FOUND)
    machine.restart(5)
    machine.run(100, Cause.NO_SIGNAL, sensor_lost=FOUND)
    assert events(machine) == [(31, "raised"), (190, "repeated")]


def test_a_gateway_that_keeps_crashing_still_rings_for_a_lost_signal():
    machine = Machine().run(10)
    for _ in range(20):
        machine.restart(2)
        machine.run(10, Cause.NO_SIGNAL, sensor_lost=Verdict.UNKNOWN)
    assert sounds(machine.told)[0].at_s <= 10 + 2 + 182


def test_a_heartbeat_that_vanishes_under_an_acknowledged_fault_is_heard_of():
    machine = Machine().run(200, poor_signal=FOUND).acknowledge().run(3000, poor_signal=FOUND)
    first, again = sounds(machine.run(200, Cause.NOISE, poor_signal=FOUND).told)
    assert (again.id, again.at_s) == (first.id, 3380)


def test_a_recordings_end_leaves_nothing_to_the_next_but_what_rings():
    machine = Machine().run(100, seizure_suspected=FOUND)
    machine.take(End())
    assert (machine.state.open, machine.state.warning, len(machine.state.ringing)) == ({}, None, 1)


def test_help_rings_through_a_pause_and_a_mute_once_and_ends_when_it_is_answered():
    machine = Machine()
    for given in (Pause(600), Mute(600), Help(is_sure=True), Help(is_sure=True)):
        machine.take(given)
    machine.restart(5)
    machine.run(60, help=Verdict.LASTING).acknowledge()
    assert events(machine) == [(0, "raised"), (60, "repeated"), (65, "acknowledged"), (65, "cleared")]
    assert [(each.ring, each.push) for each in machine.told[::3]] == [(True, True), (False, False)]


@pytest.mark.parametrize(
    ("apart_s", "rings"), [((), False), ((0,), False), ((11, 11), False), ((2,), True), ((0, 1), True)]
)
def test_a_button_that_cannot_ask_needs_a_second_press(apart_s, rings):
    machine = Machine()
    for seconds in (0, *apart_s):
        machine.run(seconds).take(Help(is_sure=False))
    assert bool(machine.told) is rings
