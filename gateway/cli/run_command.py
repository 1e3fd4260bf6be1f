"""Starts the service from the command line."""

import tempfile
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from pydantic import SecretStr

from gateway.cli.page_setup import open_page
from gateway.cli.process import run_until_signal
from gateway.delivery.broker_address import BrokerAddress
from gateway.errors import GatewayError
from gateway.pipeline.analysis import check_suits
from gateway.service.config import RunConfig
from gateway.service.lifecycle import serve
from gateway.service.systemd import report_to_systemd
from gateway.session import Origin, Session
from gateway.settings.sections import PushSettings, Settings, WebSettings
from gateway.settings.values import reveal_flag
from gateway.sync.server_address import ServerAddress
from sensors.files.recording import Recording
from sensors.pacing import paced


@dataclass(frozen=True)
class Flags:
    """What the command line says of the database, the channels and the page."""

    database: Path | None
    mqtt: str | None
    push: tuple[str, ...]
    port: int | None = None

    def channels(self, settings: Settings) -> tuple[BrokerAddress | None, PushSettings]:
        """Flags win over the settings."""
        url, urls = self.mqtt and reveal_flag(self.mqtt), [SecretStr(reveal_flag(each)) for each in self.push]
        broker = (
            BrokerAddress.from_settings(settings.mqtt)
            if url is None
            else BrokerAddress.parse(url, settings.mqtt)
        )
        return broker, settings.push.model_copy(update={"urls": urls}) if urls else settings.push


def watch(settings: Settings, device: str | None, adapter: str | None, flags: Flags) -> None:
    from sensors.ble.link import StrapLink

    if not (device := (device or settings.device or "").strip()):
        raise GatewayError(
            "no strap is named; give --device with an id from `heartgate scan`, or --replay a file"
        )
    check_suits(settings.analysis, StrapLink.rate_hz)
    session = Session(settings.id, Origin.LIVE, device, datetime.now(UTC))
    link, database = (
        StrapLink(device, adapter or settings.adapter),
        flags.database or settings.database_path(),
    )
    config = RunConfig(
        session,
        settings,
        database,
        *flags.channels(settings),
        link.release,
        ServerAddress.from_settings(settings.sync, settings.id),
    )
    with open_page(settings.web, flags.port, database) as page:
        run_until_signal(
            lambda stop: serve(replace(config, page=page), link.readings(), stop, report_to_systemd)
        )


def replay(settings: Settings, recording: Recording, speed: float, flags: Flags) -> None:
    """Takes neither channel nor database from the settings: a replay must not pass for the wearer."""
    check_suits(settings.analysis, recording.rate_hz)
    certificates_only = settings.mqtt.model_copy(update={"url": None, "password": None})
    channels = flags.channels(Settings(mqtt=certificates_only))
    session = Session(f"{settings.id}-replay", Origin.REPLAY, recording.name, recording.started)
    with tempfile.TemporaryDirectory(prefix="heartgate-replay-") as folder:
        config = RunConfig(session, settings, flags.database or Path(folder, "replay.db"), *channels)
        with open_page(WebSettings(enabled=False), flags.port, config.database) as page:
            run_until_signal(lambda stop: serve(replace(config, page=page), paced(recording, speed), stop))
