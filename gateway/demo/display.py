"""Shows what a subscriber receives, between captions of what the script is doing."""

from collections import deque
from typing import Any

from rich.console import Console
from rich.text import Text

from gateway.reports.templating import clock_text
from sensors.simulator.script import Script

VITALS_EVERY_S = 120
_STYLES = {"alarm": "bold white on red", "notice": "bold yellow", "fault": "bold magenta"}


class Display:
    """Prints the demo's vitals and alerts."""

    def __init__(self, console: Console, script: Script) -> None:
        self._console = console
        self._scenes = deque(script.scenes)
        self._next_vitals_s = 60.0
        self.alerts_raised = 0

    def vitals(self, vitals: dict[str, Any]) -> None:
        if vitals["time_s"] < self._next_vitals_s:
            return
        self._next_vitals_s = vitals["time_s"] + VITALS_EVERY_S
        measures = (
            ("heart", vitals["heart_rate_bpm"], "{:.0f}/min"),
            ("breathing", vitals["breathing_rate_bpm"], "{:.0f}/min"),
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
            self._line(alert["raised_s"], Text.assemble(heading, " ", alert["message"]))
        elif alert["event_type"] in ("acknowledged", "cleared"):
            time_s = alert[f"{alert['event_type']}_s"]
            self._line(time_s, Text(f"{alert['kind']} {alert['event_type']}", "green"))

    def _line(self, time_s: float, text: Text) -> None:
        while self._scenes and self._scenes[0].start_s <= time_s:
            scene = self._scenes.popleft()
            self._console.print(
                Text(f"{clock_text(scene.start_s)}  script: {scene.activity.value}", "bold cyan")
            )
        self._console.print(Text.assemble(f"{clock_text(time_s)}    ", text), soft_wrap=True)
