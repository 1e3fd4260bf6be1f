"""`heartgate doctor`."""

import asyncio
import sys
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import click

from gateway.errors import GatewayError
from gateway.offline.bug_report import bug_report
from gateway.offline.check import Check
from gateway.offline.doctor import run_checks
from gateway.private_files import private_text_file
from gateway.settings.file import load_settings


def examine(config: Path | None, report: Path | None, listen_s: float | None) -> None:
    is_piped = str(report) == "-"
    # Opened first, so that a wrong path costs no minute of listening.
    with private_text_file(report) if report and not is_piped else nullcontext(sys.stdout) as file:
        checks, notifications = _findings(config, bool(report), listen_s, is_piped)
        if report:
            file.write(asyncio.run(bug_report(config, checks, notifications)))
    if report and not is_piped:
        holds = ", and it holds the wearer's heartbeats" * bool(notifications)
        click.echo(
            f"Wrote {click.format_filename(report)}. Read it before you share it: secrets are masked{holds}."
        )
    if problems := sum(check.verdict == "PROBLEM" for check in checks):
        raise GatewayError(f"{problems} of these would keep a night from being watched")


def _findings(
    config: Path | None, is_for_report: bool, listen_s: float | None, is_piped: bool
) -> tuple[list[Check], list[str]]:
    say = partial(click.echo, err=is_piped)
    try:
        settings = load_settings(config)
    except GatewayError as error:
        if not is_for_report:
            raise
        say(check := Check("PROBLEM", "settings", str(error)))
        return [check], []
    if listen_s:
        from gateway.offline.capture import capture, check_may_listen  # Termux has no bleak

        asyncio.run(check_may_listen(settings))
    title = click.format_filename(config) if config else "none, so the defaults apply"
    checks = [Check("ok", "settings", title), *asyncio.run(run_checks(settings))]
    say("\n".join(map(str, checks)))
    if not listen_s:
        return checks, []
    say(f"Listening to the strap for {listen_s:g} s. Nothing is watched meanwhile.")
    return checks, asyncio.run(capture(settings, listen_s))
