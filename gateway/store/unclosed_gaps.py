"""A gap is stored when it ends, so a gateway that is killed during one leaves that time unexplained."""

from sqlite_utils import Database

from gateway.store.segments import touch

SHORTEST_S = 5.0
CAUSE = "the gateway was killed before the signal came back"
_ENDS = {"beats": "SELECT max(time_s) FROM beats", "ecg": "SELECT max(end_s) FROM ecg_blocks"}


def close_gaps(db: Database, gateway_id: str) -> None:
    """Of that gateway's last session and any backlog in it. It changes nothing after a clean stop."""
    query = "SELECT id, duration_s FROM sessions WHERE gateway_id = ? ORDER BY id DESC LIMIT 2"
    for session_id, duration_s in db.execute(query, [gateway_id]).fetchall():
        for missing, signal_end in _ENDS.items():
            (signal_s,) = db.execute(f"{signal_end} WHERE session_id = ?", [session_id]).fetchone()
            (explained_s,) = db.execute(
                """SELECT max(end_s) FROM (
                SELECT end_s FROM gaps WHERE session_id = :id AND missing = :missing
                UNION ALL SELECT end_s FROM removals WHERE session_id = :id)""",
                {"id": session_id, "missing": missing},
            ).fetchone()
            start_s = max(signal_s or 0.0, explained_s or 0.0)
            if duration_s - start_s > SHORTEST_S and (signal_s is not None or missing == "beats"):
                with db.atomic():
                    row = [session_id, start_s, duration_s, missing, CAUSE]
                    db.execute("INSERT OR IGNORE INTO gaps VALUES (?, ?, ?, ?, ?)", row)
                    touch(db, session_id, [start_s])
