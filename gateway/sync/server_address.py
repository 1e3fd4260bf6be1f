"""Where the server is, and how to trust it."""

import re
import ssl
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import urlsplit

from gateway.errors import GatewayError
from gateway.settings.sections import SyncSettings
from gateway.settings.values import is_loopback


@dataclass(frozen=True)
class ServerAddress:
    url: str
    gateway_id: str
    token: str = field(repr=False)
    tls: ssl.SSLContext | None = None
    former_ids: tuple[str, ...] = ()

    @classmethod
    def from_settings(cls, settings: SyncSettings, gateway_id: str) -> Self | None:
        if settings.url is None:
            return None
        try:
            parts = urlsplit(settings.url)
            is_valid = (
                parts.scheme in ("http", "https")
                and parts.hostname
                and parts.port != 0
                and not parts.username
            )
        except ValueError:
            is_valid = False
        if not is_valid:
            raise GatewayError("sync.url is not valid; write it as https://host[:port]")
        if parts.scheme == "http" and not (settings.allow_http or is_loopback(parts.hostname)):
            raise GatewayError(
                "sync.url would send health data unencrypted; use https, or set sync.allow_http"
            )
        if not settings.token or not re.fullmatch(
            r"[\w-]+", token := settings.token.get_secret_value(), re.ASCII
        ):
            raise GatewayError("sync.token is missing or mistyped; `heartgate server add-gateway` makes one")
        try:
            tls = ssl.create_default_context(cafile=settings.ca_file)
        except OSError as error:
            raise GatewayError(f"sync.ca_file is no readable PEM certificate ({error.strerror})") from None
        return cls(settings.url.rstrip("/"), gateway_id, token, tls, tuple(settings.former_ids))
