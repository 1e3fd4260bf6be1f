"""A session's totals."""

from typing import Any

from sqlite_utils import Database

FEWEST_JUDGED_MINUTES = 240  # as home sleep tests ask for
# Apnea-ECG's classes, under 5 and from 100 apnea minutes in a night of eight hours. The lower is
# raised to the model's own rate of false minutes.
BANDS = ((12.5, "high"), (4.0, "borderline"), (0.0, "low"))


def _apnea_burden(minutes: int, judged: int, apnea: float) -> dict[str, Any]:
    per_hour = 60 * apnea / max(1, judged)
    band = next(name for least, name in BANDS if per_hour >= least)
    return {
        "minutes": minutes,
        "judged_minutes": judged,
        "unjudged_minutes": minutes - judged,
        "apnea_minutes": int(apnea),
        "apnea_minutes_per_hour": round(per_hour, 1) if judged else None,
        "apnea_share": round(per_hour / 60, 3) if judged else None,
        "apnea_screening_band": band if judged >= FEWEST_JUDGED_MINUTES else None,
    }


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
        **one("count(nullif(irregular_rhythm, 0)) AS irregular_minutes", "minutes"),
        **_apnea_burden(
            **one("count(*) AS minutes, count(apnea) AS judged, total(apnea) AS apnea", "minutes")
        ),
        "minutes_by_position": {name: count for name, count in counts("position", "minutes").items() if name},
        "alerts_by_kind": counts("kind", "alerts"),
        "heartgate_version": session["heartgate_version"],
    }
