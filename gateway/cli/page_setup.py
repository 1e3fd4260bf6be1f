"""Opens the page's port, and tells a carer how to reach it."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from gateway.errors import GatewayError
from gateway.settings.sections import WebSettings
from gateway.web.listener import PageListener, listening_socket, page_token

log = logging.getLogger(__name__)


@contextmanager
def open_page(settings: WebSettings, port: int | None, database: Path) -> Iterator[PageListener | None]:
    """A port that was given as a flag must be free. Otherwise watching matters more than the page."""
    page = None
    try:
        if settings.enabled or port is not None:
            token = page_token(settings, database)
            page = PageListener(
                listening_socket(settings.host, settings.port if port is None else port), token
            )
    except (GatewayError, OSError) as error:
        if port is not None:
            raise
        log.error("There is no page, as %s", error)
    if page is None:
        yield None
        return
    log.info("The page is at %s%s", page.address, "; `heartgate page` shows its token" * bool(page.token))
    if page.token and sys.stdout.isatty():  # never into a log
        show_address(page.address, page.token)
    with page.socket:
        yield page


def show_address(address: str, token: str | None) -> None:
    if token:
        import segno

        address += f"#token={token}"
        segno.make(address).terminal(compact=True)
    click.echo(address)
