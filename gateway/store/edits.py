"""The commands that change what is stored, with or without a running gateway."""

import json
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from gateway.delivery.commands import Command, Mark, Missed, parse_command
from gateway.delivery.control_socket import ask_gateway
from gateway.errors import GatewayError
from gateway.store import labels
from gateway.store.database import DatabaseInUseError, open_for_writing


def apply_edit(db: Database, command: Command, gateway_id: str | None = None) -> dict[str, Any]:
    if isinstance(command, Missed):
        return {"id": labels.add_missed(db, command.time, command.note)}
    if isinstance(command, Mark):
        labels.mark(db, command.id, command.verdict, command.note)
    elif command.command == "reset_baseline":
        with db.atomic():
            db.execute("DELETE FROM baselines WHERE gateway_id = coalesce(?, gateway_id)", [gateway_id])
    return {}


def edit(database: Path, **command: object) -> dict[str, Any]:
    """Through the gateway if one is running, and otherwise directly."""
    parsed = parse_command(payload := json.dumps(command).encode())
    if not database.is_file():
        raise GatewayError(f"there is no database at {database}")
    try:
        with open_for_writing(database) as db:
            return apply_edit(db, parsed)
    except DatabaseInUseError:
        return ask_gateway(database, payload)
