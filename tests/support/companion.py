"""A radio on which a sensor sends one packet, and is gone."""

from sensors.ble.client import Client
from sensors.ble.timing import Timing


class OnePacket(Client):
    is_connected = True

    def __init__(self, characteristic, packet):
        super().__init__("Acme", Timing(), lambda: 1.0, lambda _: None)
        self._properties, self._packet = {characteristic: ["notify"]}, packet

    async def subscribe(self, characteristic, on_packet=None):
        self._hear(characteristic, self._packet, on_packet)
        self.dropped.set()

    async def connect(self, *_):
        pass

    disconnect = unsubscribe = read = write = connect
