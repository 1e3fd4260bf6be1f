"""What an H10, or a plainer strap, does behind its characteristics."""

from dataclasses import dataclass, field

from sensors.wire import gatt

PMD_SERVICE = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
BATTERY_SERVICE = "0000180f-0000-1000-8000-00805f9b34fb"
START_ECG = bytes.fromhex("02 00 00 01 82 00 01 01 0e 00")


@dataclass
class FakeStrap:
    address: str = "A0:9E:1A:00:00:01"
    name: str = "Polar H10 C0FFEE01"
    has_pmd: bool = True
    is_advertising: bool = True
    refusal: int | None = None  # the status with which it answers every start
    streams: set = field(default_factory=set)
    requests: list = field(default_factory=list)
    connections: int = 0

    def services(self):
        services = {
            gatt.HEART_RATE_SERVICE: {gatt.HEART_RATE: ["notify"]},
            BATTERY_SERVICE: {gatt.BATTERY_LEVEL: ["read", "notify"]},
        }
        if self.has_pmd:
            services[PMD_SERVICE] = {
                gatt.PMD_CONTROL: ["read", "write", "indicate"],
                gatt.PMD_DATA: ["notify"],
            }
        return services

    def read(self, characteristic):
        return {gatt.BATTERY_LEVEL: bytes([90]), gatt.PMD_CONTROL: b"\x0f\x05" + bytes(15)}[characteristic]

    def control(self, request):
        """The packets with which it answers."""
        self.requests.append(request)
        operation, stream = request[:2]
        is_start, status = operation == 2, 0
        if is_start and (self.refusal or request != START_ECG):
            return [bytes([0xF0, operation, stream, self.refusal or 5])]
        if is_start == (stream in self.streams):
            status = 6
        (self.streams.add if is_start else self.streams.discard)(stream)
        return [bytes([0xF0, operation, stream, status, 0])]
