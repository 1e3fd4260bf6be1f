"""Who may feed the gateway through the page's socket, and how much."""

import asyncio
import contextlib
import json

import aiohttp
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.settings.sections import WebSettings
from gateway.web.listener import PageListener, listening_socket, page_token
from sensors.readings import StrapState
from sensors.relay import browser
from sensors.wire import gatt
from sensors.wire.browser_pipe import parse_page_message
from sensors.wire.gatt import MalformedPacketError
from tests.support.live import bedside
from tests.support.programs import eventually

JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=6),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


def hello(page):
    return {"kind": "hello", "page": page, "time_s": 1}


@pytest.fixture
async def connect(tmp_path):
    token = page_token(WebSettings(), tmp_path / "night.db", is_relay=True)
    with listening_socket("127.0.0.1", 0) as listener:
        config = {"page": (page := PageListener(listener, token)), "browser": browser.BrowserRelay()}
        async with bedside(tmp_path / "night.db", config=config), aiohttp.ClientSession() as session:
            usual = {"Authorization": f"Bearer {token}"}
            yield lambda **headers: session.ws_connect(f"{page.address}api/relay", headers=usual | headers)


async def refusal(socket):
    while (message := await socket.receive()).type is aiohttp.WSMsgType.TEXT:
        pass
    return message.data, message.extra


@pytest.mark.parametrize(
    ("headers", "status"), [({"Authorization": ""}, 401), ({"Origin": "http://other.test"}, 403)]
)
async def test_even_on_loopback_it_needs_the_token_and_our_own_page(connect, headers, status):
    with pytest.raises(aiohttp.WSServerHandshakeError) as refused:
        await connect(**headers)
    assert refused.value.status == status


async def test_one_page_at_a_time_but_its_own_new_socket_takes_over_where_the_old_stopped(connect):
    async with connect() as first, connect() as other, connect() as again:
        await first.send_json(hello("a"))
        await first.send_json({"kind": "dropped", "number": 7, "time_s": 2})
        assert (await first.receive_json())["after"] == 0
        await other.send_json(hello("b"))
        assert await refusal(other) == (1008, "Another page is relaying the strap. Close that one first.")
        await again.send_json(hello("a"))
        assert await again.receive_json() == {"kind": "welcome", "after": 7}


@pytest.mark.parametrize(
    ("texts", "code", "words"),
    [
        (["x" * 9000], 1009, ""),
        (["[]"], 1008, "does not understand"),
        ([json.dumps({"kind": "alive", "time_s": 1})] * 3000, 1008, "too much"),
    ],
)
async def test_too_large_malformed_or_too_many_is_refused(connect, texts, code, words):
    async with connect() as socket:
        await socket.send_json(hello("a"))
        with contextlib.suppress(ConnectionError):
            for text in texts:
                await socket.send_str(text)
        given_code, reason = await refusal(socket)
    assert (given_code, words in (reason or "")) == (code, True)


async def test_a_page_that_goes_away_is_a_lost_link_from_the_moment_that_it_was_last_heard(monkeypatch):
    monkeypatch.setattr(browser, "ALIVE_EVERY_S", 0.01)
    monkeypatch.setattr(browser, "BREAK_S", 0.3)
    relay, calls, states = browser.BrowserRelay(), asyncio.Queue(), []

    async def page():
        yield json.dumps(hello("a"))
        yield json.dumps({"kind": "alive", "time_s": 1})
        for number in (1, 2):
            while (call := json.loads(await calls.get()))["kind"] != "call":
                pass
            reply = {"kind": "reply", "call": call["call"], "number": number, "time_s": 5}
            yield json.dumps(reply | {"properties": {gatt.HEART_RATE: ["notify"]}})

    async def read():
        async for reading in relay.readings():
            states.extend([reading] * isinstance(reading, StrapState))

    reading = asyncio.create_task(read())
    await relay.serve(page(), calls.put_nowait)
    await eventually(lambda: len(states) == 3)
    reading.cancel()
    assert [each.connected for each in states] == [False, True, False]
    assert (states[2].problem, states[2].time_s) == (browser.NO_PAGE.format("strap"), states[1].time_s)


@given(
    st.dictionaries(st.sampled_from(["kind", "time_s", "number", "hex", "page", "error", "properties"]), JSON)
)
def test_any_message_is_read_or_refused(changes):
    with contextlib.suppress(MalformedPacketError):
        message = parse_page_message(json.dumps({"kind": "packet", "time_s": 1} | changes))
        assert 0 <= message.time_s < 1e9
        assert message.error.isprintable()
