"""The blueprint's branches and templates, run by a small stand-in for Home Assistant's scripts."""

import ast
import functools
import json
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import yaml
from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from gateway.alerts.alert import Level
from gateway.commands import parse_command
from gateway.delivery.announcement import EventType
from gateway.delivery.briefing import start_briefing
from gateway.delivery.home_assistant import DAILY_PUSHES
from tests.support.messages import alert, ended, message

compiled = functools.cache(ImmutableSandboxedEnvironment(undefined=StrictUndefined).from_string)
NOW = datetime.now(UTC)


class Loader(yaml.SafeLoader):
    pass


Loader.add_constructor("!input", lambda _, node: f"<{node.value}>")
BLUEPRINT = yaml.load((Path(__file__).parents[3] / "deploy/heartgate-blueprint.yaml").read_text(), Loader)


def rendered(value, names):
    if isinstance(value, dict):
        return {key: rendered(each, names) for key, each in value.items()}
    if not isinstance(value, str):
        return value
    text = compiled(value).render(names).strip()
    with suppress(ValueError, SyntaxError):
        return ast.literal_eval(text)
    return text


def holds(condition, names):
    if isinstance(condition, list):
        return all(holds(each, names) for each in condition)
    if isinstance(condition, dict) and "id" in condition:
        return condition["id"] == names["trigger"]["id"]
    return rendered(condition["value_template"] if isinstance(condition, dict) else condition, names) is True


def calls(steps, names):
    for step in steps:
        if "variables" in step:
            names |= rendered(step["variables"], names)
        elif "condition" in step:
            if not holds(step, names):
                return
        elif "choose" in step:
            chosen = (each["sequence"] for each in step["choose"] if holds(each["conditions"], names))
            yield from calls(next(chosen, []), names)
        else:
            yield rendered(step["data"], names)


def run(trigger_id, second_contact=False, offline_s=0, now=NOW, is_android=False, **trigger):
    names = {
        "gateway_id": "bedside",
        "second_contact": second_contact,
        "is_android": is_android,
        "trigger": {"id": trigger_id} | trigger,
        "online_sensor": "online",
        "states": {"online": SimpleNamespace(last_changed=now - timedelta(seconds=offline_s))},
        "is_state": lambda *_: not offline_s,
        "now": lambda: now,
        "as_timestamp": lambda time: datetime.fromisoformat(str(time)).timestamp(),
    }
    return list(calls(BLUEPRINT["actions"], names))


def on_alert(each, event_type=EventType.RAISED, second_contact=False, **changes):
    return run("alert", second_contact, payload_json=json.loads(message(each, event_type).payload) | changes)


def is_loud(call):
    data = call["data"]
    return data.get("channel") == "alarm_stream" and (data["ttl"], data["push"]["sound"]["critical"]) == (
        0,
        1,
    )


def test_it_rings_through_silence_and_its_button_acknowledges_that_alert():
    (ring,) = on_alert(alert(1))
    assert (is_loud(ring), ring["title"]) == (True, "ALARM for Anna: very high heart rate")
    (button,) = ring["data"]["actions"]
    (sent,) = run("button", event={"data": button})
    command = parse_command(json.dumps(sent["payload"]).encode())
    assert (sent["topic"], command.id, command.raised_s) == ("heartgate/bedside/command", "a-1", 20)
    assert run("button", event={"data": {"action": button["action"].replace("bedside", "other")}}) == []


def test_on_android_each_ring_is_also_said_on_the_loudest_stream():
    fields = json.loads(message(alert(1)).payload)
    for _, said in (
        run("alert", is_android=True, payload_json=fields),
        run("clock", offline_s=40, is_android=True),
    ):
        assert (said["message"], said["data"]["media_stream"]) == ("TTS", "alarm_stream_max")
    assert len(run("alert", is_android=True, payload_json=fields | {"ring": False})) == 1


def test_a_thinned_repeat_is_not_pushed_and_a_second_contact_hears_only_what_has_escalated():
    assert on_alert(alert(1), EventType.REPEATED, push=False) == on_alert(alert(1), second_contact=True) == []
    assert is_loud(*on_alert(alert(1), second_contact=True, escalated=True))


def test_an_ending_replaces_the_ring_quietly_and_an_answer_clears_it():
    fault = alert(1, "sensor_lost", Level.FAULT)
    (ring,), (ending,) = on_alert(fault), on_alert(ended(fault), EventType.CLEARED)
    assert (is_loud(ring), is_loud(ending), ending["data"]["actions"]) == (True, False, [])
    (cleared,) = on_alert(replace(fault, acknowledged_s=30), EventType.ACKNOWLEDGED)
    assert cleared["message"] == "clear_notification"
    assert ring["data"]["tag"] == ending["data"]["tag"] == cleared["data"]["tag"]
    assert on_alert(ended(alert(2)), EventType.CLEARED)[0]["data"]["actions"]  # an alarm latches


def test_a_whole_day_offline_fits_in_what_the_gateway_leaves_of_the_daily_limit():
    rung = [minute for minute in range(24 * 60) if run("clock", offline_s=60 * minute + 1)]
    assert rung[:8] == [1, 2, 3, 4, 5, 10, 15, 20]
    assert 2 * len(rung) + DAILY_PUSHES <= 480
    (ring,), (cleared,) = run("clock", offline_s=40), run("back")
    assert (is_loud(ring), run("clock")) == (True, [])
    assert (cleared["message"], cleared["data"]["tag"]) == ("clear_notification", ring["data"]["tag"])


def test_a_briefing_is_shown_quietly_unless_it_is_an_old_retained_one():
    fields = start_briefing("Anna", True, 80, []).fields()
    (shown,) = run("briefing", payload_json=fields)
    assert (is_loud(shown), shown["data"]["timeout"]) == (False, 300)
    assert run("briefing", now=NOW + timedelta(hours=9), payload_json=fields) == []
