"""`heartgate scan`."""

import asyncio

import click

from gateway.errors import GatewayError
from sensors.ble.failures import describe_failure
from sensors.ble.finder import Candidate, Finder
from sensors.ble.timing import Timing
from sensors.readings import STRAP


def list_straps(adapter: str | None, seconds: float) -> list[Candidate]:
    try:
        candidates = asyncio.run(Finder(adapter, Timing()).candidates(seconds))
    except Exception as error:  # bleak and D-Bus raise many kinds
        raise GatewayError(describe_failure(error)) from error
    if not candidates:
        raise GatewayError("no strap was heard; wet it, put it on, and close any app that is connected to it")
    for sensor in sorted({each.sensor for each in candidates}, key=lambda sensor: sensor != STRAP):
        click.echo(
            f"{'--device' if sensor == STRAP else f'sensors.{sensor}':<19}{'Signal':<11}{'Address':<19}Name"
        )
        for own in (each for each in candidates if each.sensor == sensor):
            signal = "connected" if own.signal_dbm is None else f"{own.signal_dbm} dBm"
            click.echo(f"{own.strap_id:<18} {signal:<10} {own.address:<18} {own.name}")
    return candidates
