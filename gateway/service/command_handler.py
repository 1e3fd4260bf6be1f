"""A command's one way back: from a channel or the page to the part that owns what it changes."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from gateway import commands
from gateway.delivery.dispatcher import Dispatcher
from gateway.errors import GatewayError
from gateway.pipeline.pipeline import Pipeline
from gateway.service.flow import Flow
from gateway.service.watch_state import WatchState
from gateway.store.edits import apply_edit
from gateway.store.writer import StoreWriter


@dataclass(frozen=True)
class CommandHandler:
    """Obeys a carer. What a command changes goes out again by the flow."""

    gateway_id: str
    pipeline: Pipeline
    store: StoreWriter
    dispatcher: Dispatcher
    watch: WatchState
    flow: Flow

    async def answer(self, payload: bytes) -> str:
        return await commands.answer(payload, self._obey)

    async def _obey(self, command: commands.Command) -> dict[str, Any]:
        match command:
            case commands.Acknowledge(id=alert_id):
                return self._acknowledge(alert_id)
            case commands.Mute(minutes=minutes):
                self.watch.mute(minutes)
            case commands.Pause(minutes=minutes):
                self.watch.pause(minutes)
            case commands.Plain(command="resume"):
                self.watch.mute(0)
                self.watch.pause(0)
            case commands.Plain(command="test"):
                return {"channels": self.dispatcher.test()}
            case commands.Plain(command="reset_baseline"):
                self.flow.pass_on([self.pipeline.reset_baseline()])
                return await self._edit(command)
            case _:
                return await self._edit(command)
        self.flow.follow_clock()
        return self.watch.status().fields()

    def _acknowledge(self, alert_id: str | None) -> dict[str, Any]:
        if not (changed := self.pipeline.acknowledge(alert_id)) and alert_id:
            raise GatewayError("no alert with that id is waiting to be acknowledged")
        self.flow.pass_on(changed)
        return {"acknowledged": [alert.id for alert in changed]}

    async def _edit(self, command: commands.Command) -> dict[str, Any]:
        return await self.store.call(partial(apply_edit, command=command, gateway_id=self.gateway_id))
