"""Plays the scripted night through the real service, and listens as a carer's phone would."""

import asyncio
import json
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import aiomqtt
from rich.console import Console

from gateway.demo.broker import embedded_broker
from gateway.demo.display import Display
from gateway.demo.morning import read_morning
from gateway.service.config import RunConfig
from gateway.service.lifecycle import serve
from gateway.session import Origin, Session
from gateway.settings.sections import CareSettings, Settings
from gateway.store.writer import SIGNAL_EVERY_S
from gateway.web.listener import PageListener, listening_socket
from sensors.pacing import paced
from sensors.readings import interleaved
from sensors.simulator.makes import SimulatedH10, SimulatedMovesense
from sensors.simulator.oximeter import simulated_oximetry
from sensors.simulator.script import DEMO_NIGHT
from sensors.simulator.strap import SimulatedStrap

GATEWAY_ID = "demo"
LAST_MESSAGES_S = 5.0
QUEUED_MESSAGES = 10_000
CARE_PLAN = "Your own care plan stands here: what to do first, and when to call for help."


async def play_demo(strap: str, speed: float, exit_at_end: bool, port: int, stop: asyncio.Event) -> None:
    console = Console(highlight=False, markup=False, soft_wrap=True)
    display = Display(console, DEMO_NIGHT)
    make = SimulatedMovesense() if strap == "movesense" else SimulatedH10()
    session = Session(GATEWAY_ID, Origin.DEMO, f"simulated {make.name}", datetime.now(UTC))
    readings = interleaved(
        SimulatedStrap(DEMO_NIGHT, endless=not exit_at_end, make=make), simulated_oximetry(DEMO_NIGHT)
    )
    page = PageListener(listening_socket("127.0.0.1", port))
    with page.socket, tempfile.TemporaryDirectory(prefix="heartgate-demo-") as folder:
        async with (
            embedded_broker() as broker,
            aiomqtt.Client(broker.host, broker.port, max_queued_incoming_messages=QUEUED_MESSAGES) as phone,
        ):
            console.print("The wearer, the strap and the oximeter are simulated.", style="bold")
            console.print("The script shapes only the signal: the real detectors raise every alert.")
            console.print(f"What follows comes back from a broker at mqtt://{broker}, under heartgate/demo/.")
            console.print(f"The bedside page is at {page.address}", style="bold")
            console.print(
                "" if exit_at_end else "After the scripted hour the wearer sleeps on. Ctrl-C stops.\n"
            )
            await phone.subscribe(f"heartgate/{GATEWAY_ID}/#", qos=1)
            settings = Settings(care=CareSettings(plan=CARE_PLAN))
            config = RunConfig(session, settings, Path(folder, "demo.db"), broker, page=page)
            listening = asyncio.create_task(_listen(phone, display))
            waking = asyncio.create_task(_show_morning(display, config, page.address))
            if exit_at_end:  # by then there is no page to point to
                waking.cancel()
            try:
                await serve(config, paced(readings, speed, real_time_from_s=DEMO_NIGHT.duration_s), stop)
                await asyncio.wait([listening], timeout=LAST_MESSAGES_S)
            finally:
                listening.cancel()
                waking.cancel()
            if listening.done():
                listening.result()
            if exit_at_end and not stop.is_set():
                display.morning(read_morning(config.database, session), None)
    console.print(f"\nThe simulated night is over: {display.alerts_raised} alerts came back from the broker.")


async def _show_morning(display: Display, config: RunConfig, page_address: str) -> None:
    await display.script_is_over.wait()
    await asyncio.sleep(SIGNAL_EVERY_S)  # until its last seconds are stored
    display.morning(await asyncio.to_thread(read_morning, config.database, config.session), page_address)


async def _listen(phone: aiomqtt.Client, display: Display) -> None:
    async for message in phone.messages:
        name = message.topic.value.rpartition("/")[2]
        if name == "vitals":
            display.vitals(json.loads(message.payload))
        elif name == "alert":
            display.alert(json.loads(message.payload))
        elif name == "status" and message.payload == b"offline":
            return
