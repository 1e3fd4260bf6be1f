"""As much of org.bluez as bleak's BlueZ backend uses. It runs only on a private bus."""

import asyncio

from dbus_fast import DBusError, Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from sensors.wire import gatt

ADAPTER = "/org/bluez/hci0"
OBJECT_MANAGER, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
_SIGNATURES = {"Adapter": "o", "Device": "o", "Service": "o", "RSSI": "n", "MTU": "q"}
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
        self._bus = None

    async def start(self):
        self._objects, self._notifying, self._scanning = {}, set(), None
        self._bus = await MessageBus(bus_address=self._bus_address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        self._add(ADAPTER, "Adapter1", Address="00:00:00:00:00:01", Powered=True, Roles=["central"])

    async def kill(self):
        """Vanish from the bus without a word, as a killed bluetoothd does."""
        if self._scanning:
            self._scanning.cancel()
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
        device, handle = self._path(strap), 0
        strap.connections += 1
        self._set(device, Connected=True)
        for service, characteristics in strap.services().items():
            handle += 1
            service_path = f"{device}/service{handle:04x}"
            self._add(service_path, "GattService1", UUID=service, Device=device, Primary=True)
            for uuid, flags in characteristics.items():
                handle += 1
                properties = {"UUID": uuid, "Service": service_path, "Flags": flags, "Value": b"", "MTU": 232}
                self._add(f"{service_path}/char{handle:04x}", "GattCharacteristic1", **properties)
        self._set(device, ServicesResolved=True)

    # The object tree

    def _path(self, strap):
        return f"{ADAPTER}/dev_{strap.address.replace(':', '_')}"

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

    async def _advertise(self):
        while True:
            for strap in self.straps:
                path = self._path(strap)
                if not strap.is_advertising or self.is_connected(strap):
                    continue
                if path in self._objects:
                    self._set(path, RSSI=-60)
                    continue
                names = {"Address": strap.address, "Name": strap.name, "Alias": strap.name}
                flags = dict.fromkeys(("Paired", "Trusted", "Connected", "ServicesResolved"), False)
                uuids = [gatt.HEART_RATE_SERVICE]
                self._add(path, "Device1", Adapter=ADAPTER, UUIDs=uuids, RSSI=-60, **names, **flags)
            await asyncio.sleep(0.005)

    # Methods, named as on the bus

    def _answer(self, message):
        if message.message_type is not MessageType.METHOD_CALL:
            return None
        try:
            if message.path != "/" and message.path not in self._objects:
                raise DBusError("org.freedesktop.DBus.Error.UnknownObject", "no such object")
            signature, *body = getattr(self, f"on_{message.member}")(message) or [""]
        except DBusError as error:
            return Message.new_error(message, error.type, error.text)
        return Message.new_method_return(message, signature, body)

    def on_GetManagedObjects(self, _):
        tree = {path: {interface: _variants(values)} for path, (interface, values) in self._objects.items()}
        return "a{oa{sa{sv}}}", tree

    def on_SetDiscoveryFilter(self, _):
        pass

    def on_StartDiscovery(self, _):
        self._scanning = self._scanning or asyncio.create_task(self._advertise())

    def on_StopDiscovery(self, _):
        if self._scanning:
            self._scanning.cancel()
        self._scanning = None

    def on_Connect(self, message):
        self.connect(self._strap_at(message.path))

    def on_Disconnect(self, message):
        self.drop(self._strap_at(message.path))

    def on_StartNotify(self, message):
        self._notifying.add(message.path)

    def on_ReadValue(self, message):
        value = self._strap_at(message.path).read(self._objects[message.path][1]["UUID"])
        self._set(message.path, Value=value)  # BlueZ shows a read to subscribers too
        return "ay", value

    def on_WriteValue(self, message):
        strap = self._strap_at(message.path)
        for packet in strap.control(message.body[0]):
            asyncio.get_running_loop().call_soon(self.notify, strap, gatt.PMD_CONTROL, packet)
