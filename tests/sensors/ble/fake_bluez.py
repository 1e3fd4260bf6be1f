"""As much of org.bluez as bleak's BlueZ backend and Chromium use. It runs only on a private bus."""

import asyncio
import inspect
from collections import defaultdict

from dbus_fast import DBusError, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

ADAPTERS = ("/org/bluez/hci0", "/org/bluez/hci1")
CONFIGURATION = "00002902-0000-1000-8000-00805f9b34fb"
AGENT_MANAGER = "/org/bluez"
OBJECT_MANAGER, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
_SIGNATURES = {"Adapter": "o", "Device": "o", "Service": "o", "Characteristic": "o", "RSSI": "n", "MTU": "q"}
_TYPE_SIGNATURES = {str: "s", bool: "b", list: "as", bytes: "ay"}


def _variants(properties):
    return {
        name: Variant(_SIGNATURES.get(name) or _TYPE_SIGNATURES[type(value)], value)
        for name, value in properties.items()
    }


class FakeBluez:
    def __init__(self, bus_address, straps):
        self._bus_address = bus_address
        self.straps = straps
        self.errors = defaultdict(list)  # for a method's name, the errors with which its next calls end
        self.ignored = set()  # methods that never answer
        self.delays_s = {}
        self.addresses = ["00:1A:7D:00:00:01", "B8:27:EB:00:00:02"]
        self.calls = []
        self._bonded = set()  # kept on disk, so it outlives the daemon
        self._bus = None

    async def start(self):
        self._objects, self._notifying, self._scans, self._agents, self._tasks = {}, set(), {}, {}, set()
        self._bus = await MessageBus(bus_address=self._bus_address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        self._add(AGENT_MANAGER, "AgentManager1")
        for adapter, address in zip(ADAPTERS, self.addresses, strict=True):
            self._add(adapter, "Adapter1", Address=address, Powered=True, Roles=["central"])

    async def kill(self):
        """Vanish from the bus without a word, as a killed bluetoothd does."""
        for task in (*self._scans.values(), *self._tasks):
            task.cancel()
        self._objects.clear()
        if self._bus.connected:
            self._bus.disconnect()
            await self._bus.wait_for_disconnect()

    def is_connected(self, strap):
        return self._path(strap) in self._objects and self._objects[self._path(strap)][1]["Connected"]

    def is_notifying(self, strap, characteristic):
        return self._characteristic_path(strap, characteristic) in self._notifying

    def notify(self, strap, characteristic, packet):
        if self.is_notifying(strap, characteristic):
            self._set(self._characteristic_path(strap, characteristic), Value=packet)

    def drop(self, strap):
        if not self.is_connected(strap):
            return
        device = self._path(strap)
        self._set(device, ServicesResolved=False, Connected=False)
        for path in sorted((path for path in self._objects if path.startswith(f"{device}/")), reverse=True):
            self._notifying.discard(path)
            self._remove(path)

    def connect(self, strap):
        if self.is_connected(strap):
            return
        device, handle = self._path(strap), 0
        strap.connections += 1
        self._discover(strap)
        self._set(device, Connected=True, UUIDs=[*strap.services()])
        for service, characteristics in strap.services().items():
            handle += 1
            service_path = f"{device}/service{handle:04x}"
            self._add(service_path, "GattService1", UUID=service, Device=device, Primary=True)
            for uuid, flags in characteristics.items():
                handle += 1
                properties = {"UUID": uuid, "Service": service_path, "Flags": flags, "Value": b"", "MTU": 232}
                self._add(path := f"{service_path}/char{handle:04x}", "GattCharacteristic1", **properties)
                if {"notify", "indicate"} & set(flags):  # Chromium looks for it
                    handle += 1
                    switch = {"UUID": CONFIGURATION, "Characteristic": path, "Value": b""}
                    self._add(f"{path}/desc{handle:04x}", "GattDescriptor1", **switch)
        if strap.hangs_up_unless_bonded and not self.is_secure(strap):
            self._later(0.01, self.drop, strap)
        else:
            self._later(self.delays_s.get("ServicesResolved", 0), self._resolve, strap)

    def bond(self, strap):
        self._bonded.add(strap.address)
        strap.has_key = True

    def is_secure(self, strap):
        return strap.address in self._bonded and strap.has_key

    def power(self, is_on, **more):
        for adapter in ADAPTERS:
            self._set(adapter, Powered=is_on, **more)

    def _resolve(self, strap):
        if self.is_connected(strap):
            self._set(self._path(strap), ServicesResolved=True)

    def _later(self, delay_s, function, *arguments):
        asyncio.get_running_loop().call_later(delay_s, function, *arguments)

    # The object tree

    def _path(self, strap):
        return f"/org/bluez/{strap.adapter}/dev_{strap.address.replace(':', '_')}"

    def _strap_at(self, path):
        return next(strap for strap in self.straps if path.startswith(self._path(strap)))

    def _characteristic_path(self, strap, uuid):
        own = (item for item in self._objects.items() if item[0].startswith(self._path(strap)))
        return next((path for path, (_, properties) in own if properties.get("UUID") == uuid), None)

    def _signal(self, path, interface, member, signature, *body):
        self._bus.send(Message.new_signal(path, interface, member, signature, list(body)))

    def _add(self, path, interface, **properties):
        self._objects[path] = f"org.bluez.{interface}", properties
        added = {f"org.bluez.{interface}": _variants(properties)}
        self._signal("/", OBJECT_MANAGER, "InterfacesAdded", "oa{sa{sv}}", path, added)

    def _remove(self, path):
        interface, _ = self._objects.pop(path)
        self._signal("/", OBJECT_MANAGER, "InterfacesRemoved", "oas", path, [interface])

    def _set(self, path, **changes):
        interface, properties = self._objects[path]
        properties.update(changes)
        self._signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, _variants(changes), [])

    def _discover(self, strap):
        if (path := self._path(strap)) not in self._objects:
            names = {
                "Address": strap.address,
                "Name": strap.name,
                "Alias": strap.name,
                "UUIDs": strap.advertised,
            }
            flags = {"Paired": strap.address in self._bonded, "Connected": False, "ServicesResolved": False}
            self._add(
                path, "Device1", Adapter=path.rpartition("/")[0], RSSI=strap.signal_dbm, **names, **flags
            )

    async def _advertise(self, adapter):
        while True:
            for strap in self.straps:
                if adapter.endswith(strap.adapter) and strap.is_advertising and not self.is_connected(strap):
                    self._discover(strap)
                    self._set(self._path(strap), RSSI=strap.signal_dbm)
            await asyncio.sleep(0.05)  # dbus-fast hangs up if a flood fills its socket

    # Methods, named as on the bus

    def _answer(self, message):
        if message.message_type is not MessageType.METHOD_CALL:
            return None
        self.calls.append(message.member)
        if message.member not in self.ignored:
            self._tasks.add(task := asyncio.create_task(self._reply(message)))
            task.add_done_callback(self._tasks.discard)
        return True

    async def _reply(self, message):
        try:
            if message.path != "/" and message.path not in self._objects:
                raise DBusError("org.freedesktop.DBus.Error.UnknownObject", "no such object")
            if self.errors[message.member]:
                raise DBusError(*self.errors[message.member].pop(0))
            result = getattr(self, f"on_{message.member}")(message)
            signature, *body = (await result if inspect.isawaitable(result) else result) or [""]
            self._bus.send(Message.new_method_return(message, signature, body))
        except DBusError as error:
            self._bus.send(Message.new_error(message, error.type, error.text))

    def on_GetManagedObjects(self, _):
        tree = {path: {interface: _variants(values)} for path, (interface, values) in self._objects.items()}
        return "a{oa{sa{sv}}}", tree

    def on_Get(self, message):
        return "v", _variants(self._objects[message.path][1])[message.body[1]]

    def on_SetDiscoveryFilter(self, _):
        pass

    def on_StartDiscovery(self, message):
        if not self._objects[message.path][1]["Powered"]:
            raise DBusError("org.bluez.Error.NotReady", "Resource Not Ready")
        if message.path not in self._scans:
            self._scans[message.path] = asyncio.create_task(self._advertise(message.path))

    def on_StopDiscovery(self, message):
        if message.path not in self._scans:
            raise DBusError("org.bluez.Error.Failed", "No discovery started")
        self._scans.pop(message.path).cancel()

    def on_RemoveDevice(self, message):
        strap = self._strap_at(message.body[0])
        self.drop(strap)
        self._bonded.discard(strap.address)
        self._remove(message.body[0])

    def on_RegisterAgent(self, message):
        self._agents[message.sender] = message.body

    def on_UnregisterAgent(self, message):
        self._agents.pop(message.sender, None)

    def on_RequestDefaultAgent(self, _):
        pass

    async def on_Pair(self, message):
        strap = self._strap_at(message.path)
        agent_path, capability = self._agents.get(message.sender, (None, None))
        if not strap.can_pair or capability != "NoInputNoOutput":
            raise DBusError("org.bluez.Error.AuthenticationFailed", "Authentication Failed")

        async def consents(device):
            question = Message(
                message.sender,
                agent_path,
                "org.bluez.Agent1",
                "RequestAuthorization",
                signature="o",
                body=[device],
            )
            return (await self._bus.call(question)).error_name is None

        self.agent_accepts_strangers = await consents(f"{ADAPTERS[0]}/dev_00_00_00_00_00_09")
        if not await consents(message.path):
            raise DBusError("org.bluez.Error.AuthenticationRejected", "Authentication Rejected")
        self.bond(strap)
        self._set(message.path, Paired=True)
        self.connect(strap)

    def on_Connect(self, message):
        strap = self._strap_at(message.path)
        if strap.is_held_by_dead_client:
            raise DBusError("org.bluez.Error.InProgress", "In Progress")
        if strap.aborts:
            strap.aborts -= 1
            self._set(message.path, Connected=True)
            self._set(message.path, Connected=False)
            raise DBusError("org.bluez.Error.Failed", "le-connection-abort-by-local")
        self.connect(strap)

    def on_Disconnect(self, message):
        strap = self._strap_at(message.path)
        strap.is_held_by_dead_client = False
        self.drop(strap)

    def on_StartNotify(self, message):
        self._notifying.add(message.path)

    def on_StopNotify(self, message):
        self._notifying.discard(message.path)

    def on_ReadValue(self, message):
        value = self._strap_at(message.path).values[self._objects[message.path][1]["UUID"]]
        self._set(message.path, Value=value)  # BlueZ shows a read to subscribers too
        return "ay", value

    def on_WriteValue(self, message):
        strap = self._strap_at(message.path)
        if strap.needs_bond and not self.is_secure(strap):
            raise DBusError("org.bluez.Error.NotPermitted", "Not paired")
        for packet in strap.control(message.body[0]):
            self._later(0, self.notify, strap, strap.replies_on, packet)
