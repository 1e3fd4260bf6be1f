"""Shows what a subscriber receives, between captions of what the script is doing."""

import asyncio
from collections import deque
from typing import Any

from rich.console import Console
from rich.text import Text

from gateway.demo.morning import Morning
from gateway.reports.templating import clock_text
from sensors.simulator.script import Script

VITALS_EVERY_S = 120
_STYLES = {"alarm": "bold white on red", "notice": "bold yellow", "fault": "bold magenta"}


class Display:
    """Prints the demo's vitals and alerts, and then its morning."""

    def __init__(self, console: Console, script: Script) -> None:
        self._console = console
        self._scenes = deque(script.scenes)
        self._next_vitals_s = 60.0
        self._end_s, self.script_is_over = script.duration_s, asyncio.Event()
        self.alerts_raised = 0

    def vitals(self, vitals: dict[str, Any]) -> None:
        if vitals["time_s"] >= self._end_s:
            self.script_is_over.set()
        if vitals["time_s"] < self._next_vitals_s or self.script_is_over.is_set():
            return
        self._next_vitals_s = vitals["time_s"] + VITALS_EVERY_S
        measures = (
            ("heart", vitals["heart_rate_bpm"], "{:.0f}/min"),
            ("breathing", vitals["breathing_rate_bpm"], "{:.0f}/min"),
            ("oxygen", vitals["spo2_percent"], "{:.0f}%"),
            ("RMSSD", vitals["hrv"] and vitals["hrv"]["rmssd_ms"], "{:.0f} ms"),
            ("signal", vitals["signal_quality"], "{:.0%}"),
        )
        cells = (
            f"{name} {'unknown' if value is None else form.format(value):<8}"
            for name, value, form in measures
        )
        self._line(vitals["time_s"], Text(" ".join(cells).rstrip(), "dim"))

    def alert(self, alert: dict[str, Any]) -> None:
        if alert["event_type"] == "raised":
            self.alerts_raised += 1
            heading = Text(f"{alert['level'].upper()} {alert['kind']}", _STYLES[alert["level"]])
            sound = ("(rings)", "bold") if alert["ring"] else "(silent)"
            self._line(alert["raised_s"], Text.assemble(heading, " ", sound, " ", alert["message"]))
        elif alert["event_type"] in ("acknowledged", "cleared"):
            time_s = alert[f"{alert['event_type']}_s"]
            slept = ", and nobody was woken" * (alert["level"] == "fault" and alert["rang_s"] is None)
            self._line(time_s, Text(f"{alert['kind']} {alert['event_type']}{slept}", "green"))

    def morning(self, morning: Morning, page_address: str | None) -> None:
        self._console.print("\nIn the morning, the phone says:", style="bold")
        self._console.print(f"  {morning.line}")
        self._console.print("The report opens with:", style="bold")
        self._console.print("\n".join(f"  {finding}" for finding in morning.findings))
        where = page_address and f"is at {page_address}{morning.report_path}"
        self._console.print(f"The whole report {where or 'stays open without --exit.'}", style="bold")

    def _line(self, time_s: float, text: Text) -> None:
        while self._scenes and self._scenes[0].start_s <= time_s:
            scene = self._scenes.popleft()
            self._console.print(
                Text(f"{clock_text(scene.start_s)}  script: {scene.activity.value}", "bold cyan")
            )
        self._console.print(Text.assemble(f"{clock_text(time_s)}    ", text), soft_wrap=True)
