"""The running gateway's life: it starts each duty, watches, and stops without losing anything."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncGenerator, Awaitable, Callable
from functools import partial

from gateway.delivery.callback import CallbackChannel
from gateway.delivery.channels import build_channels
from gateway.delivery.control_socket import serve_commands
from gateway.delivery.dispatcher import Dispatcher
from gateway.delivery.heartbeat import Heartbeat
from gateway.delivery.mqtt import MqttChannel, Role
from gateway.delivery.outbox import Outbox
from gateway.errors import GatewayError
from gateway.plan import Plan
from gateway.session import Origin
from gateway.station import Station
from gateway.store.keeper import Keeper
from sensors.readings import Reading

TEND_EVERY_S = 0.5
RESTART_S = 2.0
DELIVERY_PATIENCE_S = 20.0  # at the end of a recording, without one message getting through
STOPPING_PATIENCE_S = 2.0
CLOSING_S = 5.0

Duty = Callable[[], Awaitable[None]]

log = logging.getLogger(__name__)


async def serve(
    plan: Plan,
    source: AsyncGenerator[Reading, None],
    stop: asyncio.Event,
    attend: Callable[[Station], Awaitable[None]] | None = None,
) -> None:
    """Watch until `stop` is set, or until the source ends and its alerts are delivered.

    `attend` runs beside the gateway's own duties, for whoever hosts it.
    """
    session, keeper = plan.session, Keeper(plan)
    channels = build_channels(session.gateway_id, plan.broker, plan.push, lambda gone: keeper.keep([gone]))
    if plan.on_alert:
        channels.append(CallbackChannel(plan.on_alert, Outbox(lambda gone: keeper.keep([gone]))))
    try:
        memory = await keeper.open()
        station = Station(plan, keeper, Dispatcher(plan, channels), memory)
        for channel in channels:
            if isinstance(channel, MqttChannel):
                client_id = f"heartgate-{session.gateway_id}-{memory.store_uid[:8]}"
                prefix = plan.settings.mqtt.discovery_prefix
                channel.role = Role(client_id, station.answer, prefix, session.origin is Origin.LIVE)
        log.info("Watching %s as %s, and storing in %s", session.source, session.gateway_id, plan.database)
        if not plan.broker:
            log.warning(
                "No broker is set%s", "" if channels else " and no push service, so no alert reaches a phone"
            )
        log.info(
            "Alerts go to: %s", ", ".join([*(each.title for each in channels), "this log", "the database"])
        )
        await _Service(plan, keeper, station, {"the host": partial(attend, station)} if attend else {}).run(
            source, stop
        )
    finally:
        await keeper.close()


class _Service:
    def __init__(self, plan: Plan, keeper: Keeper, station: Station, more: dict[str, Duty]) -> None:
        self._keeper, self._station, self._pipeline = keeper, station, station.pipeline
        self._channels = list(station.dispatcher.channels.values())
        self._duties: dict[str, Duty] = {
            "storing": partial(keeper.run, self._pipeline, station.dispatcher.release),
            "the integrity check": keeper.check_integrity,
            "repeating alarms": self._tend,
            "the command socket": partial(serve_commands, plan.database, station.answer),
            **{channel.title: channel.run for channel in self._channels},
            **more,
        }
        if plan.server:
            from gateway.sync.uploader import keep_syncing

            on_problem = partial(self._pipeline.problems.__setitem__, "sync_failed")
            self._duties["syncing"] = partial(
                keep_syncing, plan.server, plan.database, keeper.call, plan.settings.sync.every_s, on_problem
            )
        if plan.page:
            from gateway.web.bedside import serve_page  # a host app may have no web server

            self._duties["the page"] = partial(serve_page, plan.page, plan, station)
        if plan.push.heartbeat_url:
            heartbeat = Heartbeat(plan.push.heartbeat_url.get_secret_value())
            self._duties[heartbeat.title] = partial(heartbeat.run, lambda: self._pipeline.now_s)

    async def run(self, source: AsyncGenerator[Reading, None], stop: asyncio.Event) -> None:
        duties = {
            name: asyncio.create_task(self._keep_going(name, duty)) for name, duty in self._duties.items()
        }
        watching, stopping = asyncio.create_task(self._watch(source)), asyncio.create_task(stop.wait())
        tasks = (watching, stopping, *duties.values())
        try:
            try:
                await asyncio.wait([watching, stopping], return_when=asyncio.FIRST_COMPLETED)
            finally:  # however it ends, what was received is stored
                for each in (ending := [watching, duties["storing"], duties["repeating alarms"]]):
                    each.cancel()
                await asyncio.wait(ending)
                self._station.take(self._pipeline.finish())
                await self._commit()
            try:
                await self._finish_delivery(stop, duties)
            finally:  # a failure of the source matters more than one of a channel
                if not watching.cancelled():
                    watching.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def _keep_going(self, name: str, duty: Duty) -> None:
        while True:
            try:
                return await duty()
            except Exception:
                log.exception("%s failed, and will start again", name.capitalize())
                self._pipeline.report_failure(name)
                await asyncio.sleep(RESTART_S)

    async def _watch(self, source: AsyncGenerator[Reading, None]) -> None:
        async with contextlib.aclosing(source):
            async for reading in source:
                self._station.push(reading)
                await self._keeper.wait_for_room()

    async def _tend(self) -> None:
        while True:
            await asyncio.sleep(TEND_EVERY_S)
            self._station.tend()

    async def _commit(self) -> None:
        await self._keeper.commit(self._pipeline, self._station.dispatcher.release, is_last=True)

    async def _finish_delivery(self, stop: asyncio.Event, duties: dict[str, asyncio.Task[None]]) -> None:
        loop = asyncio.get_running_loop()
        waiting, progressed = self._count_waiting(), loop.time()
        while waiting and loop.time() - progressed < (
            STOPPING_PATIENCE_S if stop.is_set() else DELIVERY_PATIENCE_S
        ):
            await asyncio.sleep(0.02)
            if (left := self._count_waiting()) < waiting:
                waiting, progressed = left, loop.time()
        for channel in self._channels:
            if isinstance(channel, MqttChannel):
                channel.close()
                await asyncio.wait([duties[channel.title]], timeout=CLOSING_S)
        await self._commit()
        problems = [
            f"{len(each.outbox)} alert messages did not reach {each.title} ({each.problem or 'no answer'})"
            for each in self._channels
            if len(each.outbox)
        ]
        if problems and not stop.is_set():
            raise GatewayError(f"{'; '.join(problems)}; check that it runs, and its address")
        for problem in problems:
            log.warning("%s; the next run on the same database sends them", problem)
        if self._keeper.has_unwritten:
            raise GatewayError(f"the last records were lost, as {self._keeper.problem}")

    def _count_waiting(self) -> int:
        return sum(len(channel.outbox) for channel in self._channels)
