"""A command's one way back: from a channel or the page to the part that owns what it changes."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from gateway import commands
from gateway.delivery.dispatcher import Dispatcher
from gateway.delivery.unanswered import Ring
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

    def on_reply(self, ring: Ring) -> None:
        """From a notification. A late one does nothing."""
        with suppress(GatewayError):
            self._acknowledge(*ring)

    async def _obey(self, command: commands.Command) -> dict[str, Any]:
        match command:
            case commands.Acknowledge(id=alert_id, raised_s=raised_s):
                return self._acknowledge(alert_id, raised_s)
            case commands.Mute(minutes=minutes):
                self.watch.mute(minutes)
            case commands.Pause(minutes=minutes):
                self.watch.pause(minutes)
            case commands.Watch(minutes=minutes):
                self.watch.watch(minutes)
            case commands.Mark(id=alert_id):
                done = await self._edit(command)
                self.flow.forget_question(alert_id)
                return done
            case commands.Plain(command="resume"):
                self.watch.mute(0)
                self.watch.pause(0)
            case commands.Plain(command="test"):
                titles = self.dispatcher.test()
                self.flow.follow_clock()
                return {"channels": titles}
            case commands.Plain(command="reset_baseline"):
                self.flow.pass_on([self.pipeline.reset_baseline()])
                return await self._edit(command)
            case _:
                return await self._edit(command)
        self.flow.follow_clock()
        return self.watch.status().fields()

    def _acknowledge(self, alert_id: str | None, raised_s: float | None) -> dict[str, Any]:
        if self.dispatcher.acknowledge_test(alert_id):
            return {"acknowledged": [alert_id]}
        named = (
            each for each in self.pipeline.active_alerts + self.pipeline.ringing_alerts if each.id == alert_id
        )
        if raised_s is not None and any(abs(each.raised_s - raised_s) > 0.01 for each in named):
            raise GatewayError("that alert has since got worse; acknowledge its newest message")
        if not (changed := self.pipeline.acknowledge(alert_id)) and alert_id:
            raise GatewayError("no alert with that id is waiting to be acknowledged")
        self.flow.pass_on(changed)
        return {"acknowledged": [alert.id for alert in changed]}

    async def _edit(self, command: commands.Command) -> dict[str, Any]:
        return await self.store.call(partial(apply_edit, command=command, gateway_id=self.gateway_id))
