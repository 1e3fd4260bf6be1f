"""Changes what is stored, from the command line."""

import json
from pathlib import Path
from typing import Any

from gateway.commands import parse_command
from gateway.delivery.control_socket import ask_gateway
from gateway.errors import GatewayError
from gateway.store.database import DatabaseInUseError, open_for_writing
from gateway.store.labels import apply_edit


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
