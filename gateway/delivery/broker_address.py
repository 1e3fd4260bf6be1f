"""Where the MQTT broker is, and how to trust it."""

import ssl
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import unquote, urlsplit

from gateway.errors import GatewayError
from gateway.settings.sections import MqttSettings

PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}


@dataclass(frozen=True, slots=True)
class BrokerAddress:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None
    websocket_path: str | None = None
    may_have_mqtt5: bool = True

    @classmethod
    def from_settings(cls, settings: MqttSettings) -> Self | None:
        return cls.parse(settings.url.get_secret_value(), settings) if settings.url else None

    @classmethod
    def parse(cls, url: str, settings: MqttSettings | None = None) -> Self:
        # The address is never quoted back: it may hold a password.
        wrong = GatewayError(
            "the broker's address is not valid; write it as mqtt://[user:password@]host[:port], "
            "or with mqtts, ws or wss"
        )
        try:
            parts = urlsplit(url.strip())
            port = parts.port
            (parts.hostname or "").encode("idna")
        except ValueError:
            raise wrong from None
        is_websocket, settings = parts.scheme.startswith("ws"), settings or MqttSettings()
        has_more = (
            (parts.path.strip("/") and not is_websocket) or "@" in parts.path or parts.query or parts.fragment
        )
        if parts.scheme not in PORTS or not parts.hostname or has_more or port == 0:
            raise wrong
        username, password = (part and unquote(part) for part in (parts.username, parts.password))
        if settings.password and not username:
            raise GatewayError("mqtt.password needs a user; write the address as mqtt://user@host")
        return cls(
            parts.hostname,
            port or PORTS[parts.scheme],
            username,
            password or (settings.password.get_secret_value() if settings.password else None),
            _tls_context(settings) if parts.scheme in ("mqtts", "wss") else None,
            (parts.path or "/mqtt") if is_websocket else None,
        )

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise GatewayError(
            f"mqtt.ca_file {settings.ca_file} is no readable PEM certificate ({error.strerror})"
        ) from None
    if settings.cert_file:
        try:
            context.load_cert_chain(
                settings.cert_file, settings.key_file, password=""
            )  # never ask a terminal
        except OSError as error:
            problem = f"mqtt.cert_file and key_file are no matching, unencrypted PEM pair ({error.strerror})"
            raise GatewayError(problem) from None
    return context
