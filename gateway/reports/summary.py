"""A selection's totals."""

import json
from typing import Any

from gateway.reports import night_view
from gateway.reports.apnea import apnea_figures, by_position, position_counts, sleep_figures
from gateway.reports.oxygen import oxygen_figures
from gateway.reports.rhythm import Rhythm
from gateway.reports.selection import Selection
from gateway.session import played_mark, utc_text


def trends(selection: Selection) -> dict[str, Any]:
    """What the minutes and the alerts alone can tell."""
    start_s, end_s = selection.parts[0].span_s[0], selection.parts[-1].span_s[1]
    (minutes,) = selection.query(
        """count(*) AS minutes,
        count(nullif(irregular_rhythm, 0)) AS irregular_minutes, round(total(coverage) * 60) AS good_signal_s,
        round(avg(heart_rate_bpm), 1) AS mean_heart_rate_bpm, round(avg(rmssd_ms), 1) AS mean_rmssd_ms""",
        "minutes",
    )
    apnea, started = apnea_figures(selection), selection.date_at(start_s)
    return {
        "started_utc": started and utc_text(started),
        "duration_s": round(end_s - start_s, 3),
        "has_replay": any(played_mark(part.session["origin"]) for part in selection.parts),
        **minutes,
        "watched_s": round(max(0, minutes["good_signal_s"] - _paused_signal_s(selection))),
        "unjudged_minutes": max(minutes["minutes"], int(end_s - start_s) // 60) - apnea["judged_minutes"],
        **apnea,
        "sleep": sleep_figures(selection),
        "oxygen": oxygen_figures(selection, apnea["judged_asleep_share"] is not None),
        "tags": [*{tag: 0 for row in selection.query("tags", "tags") for tag in json.loads(row["tags"])}],
        "alerts_by_kind": _counts(selection, "kind", "alerts"),
        "rings_by_kind": _counts(selection, "iif(rang_s IS NULL, NULL, kind)", "alerts"),
        "alerts_by_level": _counts(selection, "level", "alerts"),
    }


def summarise(selection: Selection, rhythm: Rhythm | None = None) -> dict[str, Any]:
    totals, labels = trends(selection), _counts(selection, "label", "beats")
    pauses = night_view.pauses(selection)
    paused_s = sum(each["end_s"] - each["start_s"] for each in pauses)
    recorded_s = min(totals["duration_s"], _measured_s(selection))
    unwatched_s = sum(_measured_s(selection.between(each["start_s"], each["end_s"])) for each in pauses)
    monitored_s = max(0, min(totals["duration_s"] - paused_s, recorded_s - unwatched_s))
    removed_s = min(totals["duration_s"] - paused_s - monitored_s, _removed_s(selection))
    ecg = "coalesce(sum(samples), 0) AS ecg_samples, coalesce(sum(length(data)), 0) AS ecg_bytes"
    sources = (played_mark(part.session["origin"]) + part.session["source"] for part in selection.parts)
    return {
        "source": ", ".join(dict.fromkeys(sources)),
        **totals,
        "monitored_s": round(monitored_s, 3),
        "recorded_s": round(recorded_s, 3),
        "paused_s": round(paused_s, 3),
        "gap_s": round(totals["duration_s"] - paused_s - monitored_s - removed_s, 3),
        "removed_s": round(removed_s, 3),
        **selection.query(ecg, "ecg_blocks")[0],
        "beats": sum(labels.values()),
        "beats_by_label": labels,
        "rhythm": (rhythm or Rhythm(selection)).whole.figures(),
        "corrected_intervals": _counts(selection, "origin", "nn").get("corrected", 0),
        **selection.query("round(avg(rate_bpm), 1) AS mean_breathing_rate_bpm", "breathing")[0],
        "minutes_by_position": _counts(selection, "position", "minutes"),
        "apnea_by_position": by_position([position_counts(selection)]),
        "heartgate_version": selection.parts[-1].session["heartgate_version"],
    }


def _paused_signal_s(selection: Selection) -> float:
    """By the minutes, which are all that a list of nights reads."""
    total_s = 0.0
    for pause in night_view.pauses(selection):
        start_s, end_s = pause["start_s"], pause["end_s"]
        for time_s, coverage in selection.between(start_s - 60, end_s).values("minutes", "coverage"):
            total_s += coverage * max(0, min(end_s, time_s + 60) - max(start_s, time_s))
    return total_s


def _measured_s(selection: Selection) -> float:
    return float(
        selection.query("total(rr_ms) / 1000 AS s", "beats", "WHERE label != 'artifact' OR quality IS NOT 0")[
            0
        ]["s"]
    )


def _removed_s(selection: Selection) -> float:
    """By retention. That is no failure to keep watch."""
    query = "SELECT total(max(0, min(end_s, ?, ?) - max(start_s, ?))) FROM removals WHERE session_id = ?"
    spans = (
        [part.to_s, part.session["duration_s"], part.from_s, part.session["id"]] for part in selection.parts
    )
    return sum(float(selection.db.execute(query, span).fetchone()[0]) for span in spans)


def _counts(selection: Selection, column: str, table: str) -> dict[str, int]:
    rows = selection.query(f"{column} AS name, count(*) AS n", table, f"WHERE {column} NOT NULL GROUP BY 1")
    return {row["name"]: row["n"] for row in rows}
