"""Keeps one wearer's nights from being filed under another. The gateway checks, and so does the server."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gateway.errors import GatewayError
from gateway.session import Origin


def refuse_strangers(
    sessions: Iterable[Mapping[str, Any]], gateway_id: str, former_ids: Sequence[str]
) -> None:
    """An analysed file names no wearer, and so passes."""
    for session in sessions:
        owner = session["gateway_id"].removesuffix("-replay" * (session["origin"] == Origin.REPLAY))
        if session["origin"] in (Origin.LIVE, Origin.REPLAY) and owner not in (gateway_id, *former_ids):
            raise GatewayError(
                f"these records are of {owner[:48]!r}, and would be filed under {gateway_id!r}; "
                "use that wearer's settings or, if the id was only renamed, set sync.former_ids"
            )
