"""Who read or exported whose record. It is written before anything is given out."""

from datetime import UTC, datetime
from typing import Any

from gateway.server.sql import Sql
from gateway.session import utc_text

ADMINISTRATOR = "(the server's command line)"  # no viewer's name has a bracket
SAME_VISIT_S = 300  # paging through a night's ECG is one line
KEPT_S = 6 * 366 * 86_400


def add(sql: Sql, gateway_id: str, viewer: str, action: str, now_s: float) -> None:
    same = "SELECT 1 FROM accesses WHERE gateway_id = ? AND at_s > ? AND viewer = ? AND action = ?"
    if action.startswith("exported") or not sql(same, gateway_id, now_s - SAME_VISIT_S, viewer, action):
        sql("INSERT INTO accesses VALUES (?, ?, ?, ?)", gateway_id, now_s, viewer, action)
        sql("DELETE FROM accesses WHERE gateway_id = ? AND at_s < ?", gateway_id, now_s - KEPT_S)


def latest(sql: Sql, gateway_id: str | None, count: int) -> list[dict[str, Any]]:
    """Of that gateway, or of all. The latest comes first."""
    whose, values = ("WHERE gateway_id = ?", [gateway_id]) if gateway_id else ("", [])
    query = f"SELECT at_s, viewer, gateway_id, action FROM accesses {whose} ORDER BY at_s DESC LIMIT ?"
    return [
        {
            "time": utc_text(datetime.fromtimestamp(at_s, UTC)),
            "viewer": viewer,
            "gateway_id": whose,
            "action": action,
        }
        for at_s, viewer, whose, action in sql(query, *values, count)
    ]
