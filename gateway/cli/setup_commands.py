"""Commands that take a newcomer from a strap in its box to a ringing phone."""

import sys
from pathlib import Path

import click

from gateway.cli.options import ADAPTER, BIRTH_DATE, CONFIG, FILE, HTTPS, MQTT, PUSH, RELAY, SECONDS
from gateway.errors import GatewayError
from gateway.settings.default_paths import is_termux, settings_path

SERVICE_SETTINGS = Path("/etc/heartgate")  # where deploy/heartgate@.service looks


@click.command()
@click.option("--config", type=FILE, help="The file to write.  [default: ~/.config/heartgate/<id>.toml]")
@click.option("--id", "gateway_id", default="bedside", show_default=True, help="Names this wearer's gateway.")
@click.option("--device", metavar="ID", help="The strap. Without it, a terminal is asked.")
@click.option("--oximeter", metavar="ID", help="A pulse oximeter beside it, as `scan` lists it.")
@click.option("--name", help="The wearer's name.")
@click.option("--born", type=BIRTH_DATE, metavar="YYYY-MM-DD", help="The wearer's date of birth.")
@ADAPTER
@RELAY
@MQTT
@PUSH
@click.option("--ntfy", is_flag=True, help="Make a secret topic on the public service ntfy.sh.")
def init(
    config: Path | None,
    gateway_id: str,
    device: str | None,
    oximeter: str | None,
    name: str | None,
    born: str | None,
    adapter: str | None,
    relay: str | None,
    mqtt: str | None,
    push: tuple[str, ...],
    ntfy: bool,
) -> None:
    """Write a commented settings file."""
    import secrets

    from gateway.offline.first_settings import write_first_settings

    if (path := config or settings_path(gateway_id)).exists():
        raise GatewayError(f"{path} exists already; edit it, or name another with --config")
    relay = relay or ("browser" if is_termux() else None)
    if sys.stdin.isatty():
        name = name or click.prompt("The wearer's name (or Enter to skip)", "", show_default=False)
        question = "Their date of birth as YYYY-MM-DD, which sets a child's limits (or Enter for an adult's)"
        born = born or click.prompt(
            question, "", type=click.types.convert_type(BIRTH_DATE), show_default=False
        )
        if not (device or relay):
            device, oximeter = _choose_sensors(adapter, oximeter)
        question = "Ring a phone through ntfy.sh? That public service will see the text of each alert"
        ntfy = ntfy or (not (mqtt or push) and click.confirm(question, default=True))
    topic = f"heartgate-{secrets.token_hex(10)}"
    urls = [*push, *[f"ntfys://ntfy.sh/{topic}"] * ntfy]
    write_first_settings(
        path,
        id=gateway_id,
        name=name,
        born=born,
        device=device,
        oximeter=oximeter,
        adapter=adapter,
        relay=relay,
        broker=mqtt,
        push_urls=urls,
    )
    flag = "" if path == settings_path() else f" --config {click.format_filename(path)}"
    steps = [
        None if device or relay else "Put the strap on, and set `device` to its id from `heartgate scan`.",
        None if born else "For a child, set wearer.born, or an adult's limits will ring all night.",
        None
        if mqtt or urls or is_termux()
        else "Set push.urls or mqtt.url, or no phone will ring; see docs/phone.md.",
        f"Install the ntfy app on the phone, and subscribe to the topic {topic}" if ntfy else None,
        f"heartgate doctor{flag}",
        f"heartgate test-alert{flag}",
        f"sudo systemctl enable --now heartgate@{path.stem}"
        if path.parent == SERVICE_SETTINGS and relay != "browser"
        else f"heartgate run{flag}{' --https' * (relay == 'browser' and not is_termux())}",
        "Open the address that it shows in Chrome, and tap Connect the strap."
        if relay == "browser"
        else None,
    ]
    click.echo(f"Wrote {click.format_filename(path)}. Next:")
    for number, step in enumerate(filter(None, steps), 1):
        click.echo(f"{number}. {step}")


def _choose_sensors(adapter: str | None, oximeter: str | None) -> tuple[str | None, str | None]:
    """The user chooses even from one, as it may be a neighbour's."""
    from gateway.cli.scan_command import list_straps

    click.echo("Wet the strap and put it on, and any oximeter too. Listening...")
    try:
        heard = list_straps(adapter, 8)
    except GatewayError as error:
        click.echo(f"No strap yet: {error}.")
        return None, oximeter
    strap = click.prompt("Type the id that is printed on your sensor", default="", show_default=False)
    if not oximeter and any(each.sensor == "oximeter" for each in heard):
        oximeter = click.prompt("Type your oximeter's id (or Enter for none)", default="", show_default=False)
    return strap or None, oximeter or None


@click.command()
@CONFIG
@click.option(
    "--report",
    type=click.Path(dir_okay=False, allow_dash=True, path_type=Path),
    is_flag=False,
    flag_value="heartgate-report.txt",
    metavar="[FILE]",
    help="Also write a file for a bug report, with secrets masked.  [default: heartgate-report.txt]",
)
@click.option(
    "--listen",
    type=SECONDS,
    is_flag=False,
    flag_value="60",
    metavar="[SECONDS]",
    help="Put the strap's raw notifications in the report, for `run --replay`.  [default: 60]",
)
def doctor(config: Path | None, report: Path | None, listen: float | None) -> None:
    """Check the adapter, strap, bond, channels, clock and disk."""
    if listen and not report:
        raise click.UsageError("--listen goes with --report")
    from gateway.cli.doctor_command import examine

    examine(config, report, listen)


@click.command()
@CONFIG
@MQTT
@PUSH
@click.option(
    "--wait",
    type=click.IntRange(0, 3600),
    metavar="SECONDS",
    help="How long each acknowledgement may take; one that does not come is then a failure.",
)
def test_alert(config: Path | None, mqtt: str | None, push: tuple[str, ...], wait: int | None) -> None:
    """Ring a test alarm and fault by every channel, and wait for the answers."""
    from gateway.cli.run_command import Flags
    from gateway.cli.trial_command import try_every_channel
    from gateway.settings.file import load_settings

    try_every_channel(load_settings(config), Flags(None, mqtt, push), wait)


@click.command()
@CONFIG
@RELAY
@HTTPS
def page(config: Path | None, relay: str | None, https: bool) -> None:
    """Show the page's address, with its token as a QR code for a phone."""
    from gateway.cli.page_setup import show_address, with_flags
    from gateway.settings.file import load_settings
    from gateway.web.listener import address_for_phone, page_address, page_token

    web = (settings := with_flags(load_settings(config), relay, https)).web
    address = address_for_phone(web, web.port) or page_address(web.host, web.port, web.https)
    show_address(address, page_token(web, settings.database_path(), settings.relay == "browser"))


COMMANDS = (init, doctor, test_alert, page)
