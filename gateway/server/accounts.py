"""Who may write which wearer's records, and who may read them."""

import hashlib
import re
import secrets
from collections.abc import Sequence

from gateway.errors import GatewayError
from gateway.server.sql import Sql

NAME = r"[A-Za-z0-9_-]{1,48}"


def _hashed(token: str) -> str:
    """A token is 192 random bits, so it needs no slow hash."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _new_token(name: str) -> str:
    if not re.fullmatch(NAME, name):
        raise GatewayError("a name is up to 48 letters, digits, _ and -")
    return secrets.token_hex(24)


def check_gateway(sql: Sql, gateway_id: str) -> None:
    if not re.fullmatch(NAME, gateway_id) or not sql("SELECT 1 FROM gateways WHERE id = ?", gateway_id):
        raise GatewayError(f"there is no gateway {gateway_id!r}; `heartgate server list` shows them")


def add_gateway(sql: Sql, gateway_id: str) -> str:
    """Returns its token, which replaces any that it had."""
    token = _new_token(gateway_id)
    sql("INSERT INTO gateways (id) VALUES (?) ON CONFLICT DO NOTHING", gateway_id)
    sql("UPDATE gateways SET token_hash = ? WHERE id = ?", _hashed(token), gateway_id)
    return token


def add_viewer(sql: Sql, name: str, gateway_ids: Sequence[str]) -> str:
    """Returns their token. It and the grants replace any that they had."""
    token = _new_token(name)
    _remove_viewer(sql, name)
    sql("INSERT INTO viewers VALUES (?, ?)", name, _hashed(token))
    for gateway_id in set(gateway_ids):
        check_gateway(sql, gateway_id)
        sql("INSERT INTO grants VALUES (?, ?)", gateway_id, name)
    return token


def revoke(sql: Sql, kind: str, name: str) -> None:
    if kind == "gateway":
        check_gateway(sql, name)
        sql("UPDATE gateways SET token_hash = NULL WHERE id = ?", name)
    elif not _remove_viewer(sql, name):
        raise GatewayError(f"there is no viewer {name!r}; `heartgate server list` shows them")


def _remove_viewer(sql: Sql, name: str) -> bool:
    sql("DELETE FROM grants WHERE viewer = ?", name)
    return bool(sql("DELETE FROM viewers WHERE name = ? RETURNING name", name))


def hear_gateway(sql: Sql, token: str, now_s: float) -> tuple[str, int] | None:
    """The token's gateway, and how many requests it has made in this minute."""
    counting = """UPDATE gateways SET heard_s = ?, is_silent = 0, minute = ?,
        requests = CASE WHEN minute = ? THEN requests + 1 ELSE 1 END
        WHERE token_hash = ? RETURNING id, requests"""
    rows = sql(counting, now_s, minute := int(now_s // 60), minute, _hashed(token))
    return (rows[0][0], rows[0][1]) if rows else None


def viewer_of(sql: Sql, token: str) -> str | None:
    rows = sql("SELECT name FROM viewers WHERE token_hash = ?", _hashed(token))
    return rows[0][0] if rows else None


def may_read(sql: Sql, viewer: str, gateway_id: str) -> bool:
    return bool(sql("SELECT 1 FROM grants WHERE gateway_id = ? AND viewer = ?", gateway_id, viewer))
