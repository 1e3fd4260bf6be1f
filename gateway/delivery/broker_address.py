"""Where the MQTT broker is."""

from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote, urlsplit

from gateway.errors import GatewayError


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        # The address is never quoted back: it may hold a password.
        wrong = GatewayError(
            "the broker's address is not valid; write it as mqtt://[user:password@]host[:port]"
        )
        try:
            parts = urlsplit(url.strip())
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise wrong from None
        has_more = parts.path.strip("/") or parts.query or parts.fragment
        if parts.scheme != "mqtt" or not parts.hostname or has_more or port == 0:
            raise wrong
        username, password = (part and unquote(part) for part in (parts.username, parts.password))
        return cls(parts.hostname, port or 1883, username, password)

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"
