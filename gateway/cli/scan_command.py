"""`heartgate scan`."""

import asyncio

import click

from gateway.errors import GatewayError
from sensors.ble.failures import describe_failure
from sensors.ble.finder import Finder
from sensors.ble.timing import Timing


def list_straps(adapter: str | None, seconds: float) -> None:
    try:
        candidates = asyncio.run(Finder(adapter, Timing()).candidates(seconds))
    except Exception as error:  # bleak and D-Bus raise many kinds
        raise GatewayError(describe_failure(error)) from error
    if not candidates:
        raise GatewayError("no strap was heard; wet it, put it on, and close any app that is connected to it")
    click.echo(f"{'--device':<19}{'Signal':<11}{'Address':<19}Name")
    for strap in candidates:
        signal = "connected" if strap.signal_dbm is None else f"{strap.signal_dbm} dBm"
        click.echo(f"{strap.strap_id:<18} {signal:<10} {strap.address:<18} {strap.name}")
