"""A session's totals."""

from typing import Any

from sqlite_utils import Database


def summarise(db: Database, session_id: int) -> dict[str, Any]:
    def one(columns: str, table: str) -> dict[str, Any]:
        return next(db.query(f"SELECT {columns} FROM {table} WHERE session_id = ?", [session_id]))

    def counts(column: str, table: str) -> dict[str, int]:
        query = f"SELECT {column}, count(*) FROM {table} WHERE session_id = ? GROUP BY 1"
        return dict(db.execute(query, [session_id]).fetchall())

    session = db.table("sessions").get(session_id)
    labels = counts("label", "beats")
    return {
        "source": session["source"],
        "started_utc": session["started_utc"],
        "duration_s": round(session["duration_s"], 3),
        **one("round(total((end_s - start_s) * (missing = 'beats')), 3) AS gap_s", "gaps"),
        **one(
            "coalesce(sum(samples), 0) AS ecg_samples, coalesce(sum(length(data)), 0) AS ecg_bytes",
            "ecg_blocks",
        ),
        "beats": sum(labels.values()),
        "beats_by_label": labels,
        "corrected_intervals": counts("origin", "nn").get("corrected", 0),
        **one("round(60000 / avg(CASE WHEN reliable THEN rr_ms END), 1) AS mean_heart_rate_bpm", "nn"),
        **one("round(avg(rate_bpm), 1) AS mean_breathing_rate_bpm", "breathing"),
        **one("count(*) AS minutes, count(apnea) AS judged_minutes", "minutes"),
        **one("count(nullif(irregular_rhythm, 0)) AS irregular_minutes", "minutes"),
        "apnea_minutes": one("coalesce(sum(apnea), 0) AS total", "minutes")["total"],
        "alerts_by_kind": counts("kind", "alerts"),
        "heartgate_version": session["heartgate_version"],
    }
