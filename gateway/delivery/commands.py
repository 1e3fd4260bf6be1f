"""Checks and answers what arrives on the `command` topic."""

import json
from collections.abc import Awaitable, Callable
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

LARGEST_COMMAND_BYTES = 1024

# Takes an alert's id, or None for all, and returns the ids that it acknowledged.
Acknowledge = Callable[[str | None], Awaitable[list[str]]]


class Command(BaseModel):
    model_config = ConfigDict(extra="forbid")  # a mistyped `id` must not acknowledge everything

    command: Literal["acknowledge"]
    id: str | None = Field(None, min_length=1)
    transaction: str | int | None = None  # echoed, so that a sender can find its answer


async def answer(payload: bytes, acknowledge: Acknowledge) -> str:
    if len(payload) > LARGEST_COMMAND_BYTES:
        return json.dumps({"status": "error", "error": f"a command is at most {LARGEST_COMMAND_BYTES} bytes"})
    try:
        command = Command.model_validate_json(payload)
    except ValidationError as error:
        first = error.errors()[0]
        return json.dumps({"status": "error", "error": ": ".join([*map(str, first["loc"]), first["msg"]])})
    acknowledged = await acknowledge(command.id)
    outcome: dict[str, object] = {"status": "ok", "acknowledged": acknowledged}
    if command.id and not acknowledged:
        outcome = {"status": "error", "error": "no alert with that id is waiting to be acknowledged"}
    return json.dumps(outcome | {"transaction": command.transaction})
