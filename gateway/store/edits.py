"""The commands that change what is stored, with or without a running gateway."""

from typing import Any

from sqlite_utils import Database

from gateway.commands import Command, Mark, Missed
from gateway.store import labels


def apply_edit(db: Database, command: Command, gateway_id: str | None = None) -> dict[str, Any]:
    if isinstance(command, Missed):
        return {"id": labels.add_missed(db, command.time, command.note, command.unwatched)}
    if isinstance(command, Mark):
        labels.mark(db, command.id, command.verdict, command.note)
    elif command.command == "reset_baseline":
        with db.atomic():
            db.execute("DELETE FROM baselines WHERE gateway_id = coalesce(?, gateway_id)", [gateway_id])
    return {}
