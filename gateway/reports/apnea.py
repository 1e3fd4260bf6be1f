"""A selection's apnea: its figures, and the same in words."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from gateway.reports.selection import Selection
from models.apnea.night import NightModel, why_no_estimate

BAND_TEXTS = {
    "high": "Moderate or severe sleep apnea is likely. Only a sleep study can tell.",
    "low": "Moderate or severe sleep apnea is unlikely. Mild apnea is not ruled out.",
    "too_close": "This night does not say whether there is sleep apnea.",
    "too_short": "Too little was judged to say whether there is sleep apnea: that needs four hours.",
    "too_steady": "The heart's rhythm is too steady to show whether there is sleep apnea.",
}

_night_model = cache(NightModel.load)


def apnea_figures(selection: Selection) -> dict[str, Any]:
    (row,) = selection.query(
        """count(*) AS judged, total(apnea) AS found, avg(apnea_probability) AS probability,
        avg(sdnn_ms) AS sdnn_ms""",
        "minutes",
        "WHERE apnea NOT NULL",
    )
    judged, doubt = row["judged"], why_no_estimate(row["judged"], row["sdnn_ms"])
    estimate = None if doubt else _night_model().estimate(row["probability"])
    band = estimate.band if estimate else None
    return {
        "judged_minutes": judged,
        "apnea_minutes": int(row["found"]),
        "apnea_minutes_per_hour": round(60 * row["found"] / judged, 1) if judged else None,
        "apnea_share": round(row["found"] / judged, 3) if judged else None,
        "apnea_estimate_per_hour": estimate and round(estimate.likeliest, 1),
        "apnea_interval_per_hour": estimate and [round(estimate.least, 1), round(estimate.most, 1)],
        "apnea_screening_band": band,
        "apnea_no_band_because": None if band else doubt or "too_close",
    }


def apnea_text(summary: Mapping[str, Any]) -> str:
    text = BAND_TEXTS[summary["apnea_screening_band"] or summary["apnea_no_band_because"]]
    if interval := summary["apnea_interval_per_hour"]:
        text += " A sleep laboratory would probably mark it in {:.0f} to {:.0f} minutes an hour.".format(
            *interval
        )
    return text
