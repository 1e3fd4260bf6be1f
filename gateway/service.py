"""The running gateway: a source, the pipeline, the store and the channel."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncGenerator, Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from gateway.alerts.alert import Alert, State
from gateway.delivery import commands, payloads
from gateway.delivery.broker_address import BrokerAddress
from gateway.delivery.mqtt import CHANNEL, VITALS, MqttChannel
from gateway.errors import GatewayError
from gateway.pipeline.events import Event, TakenOff, Vitals
from gateway.pipeline.pipeline import Pipeline
from gateway.session import Origin, Session
from gateway.settings import Settings
from gateway.store.recorder import Recorder
from gateway.store.thread import StoreThread
from gateway.wall_clock import WallClock
from sensors.readings import Reading, StrapState

COMMIT_EVERY_S = 5.0  # the most signal that a power cut costs; committing more often wears an SD card
MOST_UNCOMMITTED_EVENTS = 5000
DELIVERY_PATIENCE_S = 20.0  # at the end of a recording, without one message getting through
STOPPING_PATIENCE_S = 2.0
CLOSING_S = 5.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    session: Session
    settings: Settings
    database: Path
    broker: BrokerAddress | None
    release_strap: Callable[[], None] | None = None  # called when it has clearly been taken off


async def serve(plan: Plan, source: AsyncGenerator[Reading, None], stop: asyncio.Event) -> None:
    """Watch until `stop` is set, or until the source ends and its alerts are delivered."""
    async with StoreThread(plan.database) as store:
        channels = [CHANNEL] if plan.broker else []
        max_error_uv = plan.settings.storage.max_error_uv
        recorder = await store.call(Recorder, store.db, plan.session, max_error_uv, channels)
        session = plan.session
        log.info("Watching %s as %s, and storing in %s", session.source, session.gateway_id, plan.database)
        await _Service(plan, store, recorder).run(source, stop)


class _Service:
    def __init__(self, plan: Plan, store: StoreThread, recorder: Recorder) -> None:
        self._session, self._store, self._recorder = plan.session, store, recorder
        self._pipeline = Pipeline(plan.settings, plan.session.uid)
        self._uncommitted: list[Event] = []
        self._release_strap = plan.release_strap
        self._wall_clock = WallClock()
        self._channel = None
        if plan.broker:
            self._channel = MqttChannel(
                plan.broker, plan.session.gateway_id, store, recorder.outboxes[CHANNEL]
            )

    async def run(self, source: AsyncGenerator[Reading, None], stop: asyncio.Event) -> None:
        self._update_active()
        watching, stopping = asyncio.create_task(self._watch(source)), asyncio.create_task(stop.wait())
        delivering = asyncio.create_task(self._deliver())
        tasks = (watching, stopping, delivering)
        try:
            try:
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            finally:  # however it ends, what was received is stored
                watching.cancel()
                await asyncio.wait([watching])
                self._take(self._pipeline.finish())
                await self._commit()
            if delivering.done():
                delivering.result()
            try:
                await self._finish_delivery(stop, delivering)
            finally:  # a failure of the source matters more than one of the broker
                if not watching.cancelled():
                    watching.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _watch(self, source: AsyncGenerator[Reading, None]) -> None:
        loop = asyncio.get_running_loop()
        due = loop.time() + COMMIT_EVERY_S
        async with contextlib.aclosing(source):
            async for reading in source:
                has_alerts = self._take(self._pipeline.push(reading))
                if has_alerts or loop.time() >= due or len(self._uncommitted) >= MOST_UNCOMMITTED_EVENTS:
                    due = loop.time() + COMMIT_EVERY_S
                    await self._commit()

    def _take(self, events: list[Event]) -> bool:
        """Whether there is an alert among them, which must be committed at once."""
        self._uncommitted += events
        has_alerts = False
        for event in events:
            if isinstance(event, Alert):
                has_alerts = True
                _log_alert(event)
            elif isinstance(event, StrapState):
                _log_strap(event)
                self._update("sensor", payloads.sensor_payload(event, datetime.now(UTC)))
            elif isinstance(event, Vitals):
                self._update(VITALS, payloads.vitals_payload(event, datetime.now(UTC)))
            elif isinstance(event, TakenOff) and self._release_strap:
                self._release_strap()
        if has_alerts:
            self._update_active()
        return has_alerts

    async def _commit(self) -> None:
        events, self._uncommitted = self._uncommitted, []
        if block := self._pipeline.unfinished_block():
            events.append(block)
        await self._store.call(self._recorder.write, events, self._pipeline.now_s)
        if self._channel:
            self._channel.alerts_queued()
        if self._session.origin is Origin.LIVE and (step_s := self._wall_clock.take_step_s()):
            log.info("The clock was moved by %+.1f s; this session's start moves with it", step_s)
            await self._store.call(self._recorder.move_start, step_s)

    def _update(self, topic: str, payload: str) -> None:
        if self._channel:
            self._channel.update(topic, payload)

    def _update_active(self) -> None:
        self._update(
            "alerts/active", payloads.active_payload(self._pipeline.episodes.active, self._session.origin)
        )

    async def _acknowledge(self, alert_id: str | None) -> list[str]:
        changed = self._pipeline.episodes.acknowledge(alert_id)
        if self._take([*changed]):
            await self._commit()
        return [alert.id for alert in changed]

    async def _deliver(self) -> None:
        if self._channel is None:
            log.warning("No broker is set, so alerts reach only this log and the database; give --mqtt")
            await asyncio.Event().wait()
        else:
            # The same after a restart, so that the broker drops the dead connection and its will at once.
            client_id = f"heartgate-{self._session.gateway_id}-{self._recorder.store_uid[:8]}"
            await self._channel.run(client_id, partial(commands.answer, acknowledge=self._acknowledge))

    async def _finish_delivery(self, stop: asyncio.Event, delivering: asyncio.Task[None]) -> None:
        if self._channel is None:
            return
        loop, count_waiting = asyncio.get_running_loop(), self._recorder.outboxes[CHANNEL].count
        waiting, progressed = await self._store.call(count_waiting), loop.time()
        while waiting and loop.time() - progressed < (
            STOPPING_PATIENCE_S if stop.is_set() else DELIVERY_PATIENCE_S
        ):
            await asyncio.sleep(0.02)
            if (left := await self._store.call(count_waiting)) < waiting:
                waiting, progressed = left, loop.time()
        self._channel.close()
        await asyncio.wait([delivering], timeout=CLOSING_S)
        if not waiting:
            return
        problem = f"{waiting} alert messages did not reach the broker at {self._channel.broker}"
        if not stop.is_set():
            raise GatewayError(f"{problem} ({self._channel.problem}); check that it runs, and its address")
        log.warning("%s; the next run on the same database sends them", problem)


def _log_alert(alert: Alert) -> None:
    if alert.state is State.RAISED:
        log.warning("%s %s at %.0f s: %s", alert.level.upper(), alert.kind, alert.raised_s, alert.message)
    else:
        log.info("%s %s%s", alert.kind, alert.state, f" by {alert.cleared_by}" if alert.cleared_by else "")


def _log_strap(state: StrapState) -> None:
    battery = None if state.battery_percent is None else f"battery {state.battery_percent}%"
    device = state.model and f"{state.model} {state.firmware or ''}".strip()
    sending = f"sending {' and '.join(state.streams)}" if state.streams else None
    facts = ["connected", device, sending, battery] if state.connected else ["not connected"]
    log.info("Strap: %s", "; ".join(filter(None, [*facts, state.problem])))
