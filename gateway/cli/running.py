"""Starts the service from the command line, and stops it on a signal."""

import asyncio
import logging
import signal
import tempfile
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from pathlib import Path

from gateway.delivery.broker_address import BrokerAddress
from gateway.errors import GatewayError
from gateway.pipeline.analysis import check_suits
from gateway.service import Plan, serve
from gateway.session import Origin, Session
from gateway.settings import Settings
from sensors.files.recording import Recording
from sensors.pacing import paced


def log_as_a_service() -> None:
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%Y-%m-%d %H:%M:%S", force=True)
    for package in ("gateway", "sensors"):
        logging.getLogger(package).setLevel(logging.INFO)


def run_until_signal(work: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    async def supervised() -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        await work(stop)

    asyncio.run(supervised())


def watch(
    settings: Settings, device: str | None, adapter: str | None, database: Path | None, broker_url: str | None
) -> None:
    from sensors.ble.link import StrapLink

    if not (device := (device or settings.device or "").strip()):
        raise GatewayError(
            "no strap is named; give --device with an id from `heartgate scan`, or --replay a file"
        )
    if broker_url is None and settings.mqtt.url:
        broker_url = settings.mqtt.url.get_secret_value()
    broker = None if broker_url is None else BrokerAddress.parse(broker_url)
    check_suits(settings.analysis, StrapLink.rate_hz)
    session = Session(settings.id, Origin.LIVE, device, datetime.now(UTC))
    link = StrapLink(device, adapter or settings.adapter)
    plan = Plan(session, settings, database or settings.database_path(), broker, link.release)
    run_until_signal(lambda stop: serve(plan, link.readings(), stop))


def replay(
    settings: Settings, recording: Recording, speed: float, database: Path | None, broker_url: str | None
) -> None:
    """Takes neither broker nor database from the settings: a replay must not pass for the wearer."""
    broker = None if broker_url is None else BrokerAddress.parse(broker_url)
    check_suits(settings.analysis, recording.rate_hz)
    session = Session(f"{settings.id}-replay", Origin.REPLAY, recording.name, recording.started)
    with tempfile.TemporaryDirectory(prefix="heartgate-replay-") as folder:
        plan = Plan(session, settings, database or Path(folder, "replay.db"), broker)
        run_until_signal(lambda stop: serve(plan, paced(recording, speed), stop))
