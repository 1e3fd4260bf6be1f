"""What bleak cannot do through BlueZ: bond without a screen, and ask past its own cache."""

import contextlib
from collections.abc import AsyncIterator
from typing import Any

from bleak.exc import BleakDBusError
from dbus_fast import BusType, Message, MessageType
from dbus_fast.aio import MessageBus

AGENT_PATH = "/heartgate/agent"
_ADAPTER, _DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
_CONSENTS = ("RequestAuthorization", "RequestConfirmation")  # all that Just Works asks


class BluezDevice:
    def __init__(self, path: str) -> None:
        self._path = path

    async def has(self, flag: str) -> bool:
        """`Connected` or `Paired`. bleak goes on believing them after bluetoothd has restarted."""
        async with _system_bus() as bus:
            (value,) = await _call(
                bus, self._path, "org.freedesktop.DBus.Properties", "Get", "ss", _DEVICE, flag
            )
        return bool(value.value)

    async def pair(self) -> None:
        # BlueZ asks the agent of whoever called Pair, so this need not become the system's default agent.
        async with _system_bus() as bus:
            bus.add_message_handler(self._act_as_agent)
            manager = ("/org/bluez", "org.bluez.AgentManager1")
            await _call(bus, *manager, "RegisterAgent", "os", AGENT_PATH, "NoInputNoOutput")
            await _call(bus, self._path, _DEVICE, "Pair")

    async def disconnect(self) -> None:
        async with _system_bus() as bus:
            await _call(bus, self._path, _DEVICE, "Disconnect")

    async def forget(self) -> None:
        """This discards the bond."""
        async with _system_bus() as bus:
            await _call(bus, self._path.rpartition("/")[0], _ADAPTER, "RemoveDevice", "o", self._path)

    def _act_as_agent(self, message: Message) -> Message | None:
        if message.message_type is not MessageType.METHOD_CALL or message.path != AGENT_PATH:
            return None
        if message.member in ("Release", "Cancel") or (
            message.member in _CONSENTS and message.body[:1] == [self._path]
        ):
            return Message.new_method_return(message)
        return Message.new_error(message, "org.bluez.Error.Rejected", "only the configured strap may pair")


async def adapter_properties() -> dict[str, dict[str, Any]]:
    """Of each adapter, by its name."""
    async with _system_bus() as bus:
        (tree,) = await _call(bus, "/", "org.freedesktop.DBus.ObjectManager", "GetManagedObjects")
    return {
        path.rpartition("/")[2]: {name: value.value for name, value in interfaces[_ADAPTER].items()}
        for path, interfaces in tree.items()
        if _ADAPTER in interfaces
    }


@contextlib.asynccontextmanager
async def _system_bus() -> AsyncIterator[MessageBus]:
    bus = MessageBus(bus_type=BusType.SYSTEM)
    try:
        yield await bus.connect()
    finally:
        bus.disconnect()


async def _call(
    bus: MessageBus, path: str, interface: str, member: str, signature: str = "", *body: Any
) -> list[Any]:
    reply = await bus.call(
        Message("org.bluez", path, interface, member, signature=signature, body=list(body))
    )
    if reply.error_name:
        raise BleakDBusError(reply.error_name, reply.body)
    return reply.body
