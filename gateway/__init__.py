"""The asyncio service: pipeline, alert rules, store, delivery, page, sync, server and command line."""

from typing import TYPE_CHECKING, Any

from gateway.errors import GatewayError

if TYPE_CHECKING:
    from gateway.service.embedding import Gateway

__all__ = ["Gateway", "GatewayError"]


def __getattr__(name: str) -> Any:
    if name != "Gateway":
        raise AttributeError(name)
    from gateway.service.embedding import Gateway  # only now, so that `--help` stays quick

    return Gateway
