"""The two quiet messages that are no alerts: when watching begins, and in the morning."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from gateway.alerts.words import length_text, rings_text
from gateway.reports.oxygen import oxygen_text
from gateway.session import utc_text

BRIEFING_ID = "briefing"  # in an outbox, in place of an alert's id
SHORTEST_TOLD_S = 60


@dataclass(frozen=True, slots=True)
class Briefing:
    occasion: Literal["start", "morning"]
    title: str
    message: str
    needs_attention: bool

    def fields(self) -> dict[str, Any]:
        return asdict(self) | {"time": utc_text(datetime.now(UTC))}


def start_briefing(
    wearer: str, is_steady: bool, battery_percent: int | None, troubles: Sequence[str]
) -> Briefing:
    """`troubles` are whole sentences."""
    if not is_steady:
        message = " ".join(["There is no steady heartbeat yet.", *troubles])
        return Briefing("start", f"Not yet watching {wearer}", message, True)
    if troubles:
        return Briefing(
            "start", f"Watching {wearer}, but", " ".join([*troubles, "The signal is good."]), True
        )
    battery = "" if battery_percent is None else f" (battery {battery_percent}%)"
    message = f"The strap{battery} and the signal are good, and no channel is failing."
    return Briefing("start", f"Watching {wearer}", message, False)


def morning_briefing(
    wearer: str, summary: Mapping[str, Any] | None, troubles: Sequence[str], leading: Sequence[str] = ()
) -> Briefing:
    """`summary` is as in summary.json, or None if nothing was stored. `leading` is what it is for."""
    is_watched = summary is not None and summary["monitored_s"] >= SHORTEST_TOLD_S
    parts = [] if is_watched else ["No watched time was recorded."]
    if summary and is_watched:
        gaps = f", with {length_text(summary['gap_s'])} of gaps" * (summary["gap_s"] >= SHORTEST_TOLD_S)
        parts.append(f"Watched for {length_text(summary['monitored_s'])}{gaps}.")
    if summary and (is_watched or summary["rings_by_kind"]):
        parts.append(rings_text(summary["rings_by_kind"]))
    if summary and summary["oxygen"] and not leading:
        parts.append(oxygen_text(summary["oxygen"]))
    if summary and "apnea" in summary["alerts_by_kind"] and not leading:
        parts.append(f"{summary['apnea_minutes']} minutes suggested apnea.")
    needs_attention = bool(troubles or not is_watched or (summary and summary["rings_by_kind"]))
    parts = [*parts, *leading] if needs_attention else [*leading, *parts]
    return Briefing("morning", f"The night of {wearer}", " ".join([*parts, *troubles]), needs_attention)
