"""What an H10, a Movesense or a plainer strap, does behind its characteristics."""

import struct
from dataclasses import dataclass, field

from sensors.simulator.oximeter import new_reply, old_reply
from sensors.wire import gatt, gsp, oximeters

ECG, ACCELEROMETER = 0, 2
VALID_STARTS = (
    bytes.fromhex("02 00 00 01 82 00 01 01 0e 00"),
    bytes.fromhex("02 02 00 01 19 00 01 01 10 00 02 01 08 00"),
)


def _values():
    return {
        gatt.BATTERY_LEVEL: bytes([90]),
        gatt.MODEL: b"H10\0",
        gatt.SOFTWARE_VERSION: b"4.2.0\0",
        gatt.PMD_CONTROL: b"\x0f\x05" + bytes(15),
    }


@dataclass
class FakeStrap:
    address: str = "A0:9E:1A:00:00:01"
    name: str = "Polar H10 C0FFEE01"
    adapter: str = "hci0"
    advertised: list = field(default_factory=lambda: [gatt.HEART_RATE_SERVICE])
    signal_dbm: int = -60
    values: dict = field(default_factory=_values)
    has_pmd: bool = True
    is_advertising: bool = True

    # Ways to misbehave
    needs_bond: bool = False
    hangs_up_unless_bonded: bool = False
    can_pair: bool = True
    is_held_by_dead_client: bool = False
    aborts: int = 0
    answers: dict = field(default_factory=dict)  # for a stream, the packets that answer its start

    # What happened
    has_key: bool = False
    streams: set = field(default_factory=set)  # these outlive a link, as a real H10's do
    requests: list = field(default_factory=list)
    connections: int = 0

    replies_on = gatt.PMD_CONTROL

    def services(self):
        services = {
            gatt.HEART_RATE_SERVICE: {gatt.HEART_RATE: ["notify"]},
            gatt.BATTERY_SERVICE: {gatt.BATTERY_LEVEL: ["read", "notify"]},
            gatt.INFORMATION_SERVICE: {gatt.MODEL: ["read"], gatt.SOFTWARE_VERSION: ["read"]},
        }
        if self.has_pmd:
            services[gatt.PMD_SERVICE] = {
                gatt.PMD_CONTROL: ["read", "write", "indicate"],
                gatt.PMD_DATA: ["notify"],
            }
        return services

    def starts(self, stream):
        return sum(request[:2] == bytes([2, stream]) for request in self.requests)

    def control(self, request):
        """The packets with which it answers."""
        self.requests.append(request)
        operation, stream = request[:2]
        is_start = operation == 2
        if is_start and stream in self.answers:
            return [bytes.fromhex(packet) for packet in self.answers[stream]]
        if is_start and request not in VALID_STARTS:
            return [bytes([0xF0, operation, stream, 5])]
        status = 6 if is_start == (stream in self.streams) else 0
        (self.streams.add if is_start else self.streams.discard)(stream)
        return [bytes([0xF0, operation, stream, status, 0, 1])]


@dataclass
class FakeMovesense(FakeStrap):
    """`streams` holds the paths that are subscribed to."""

    address: str = "0C:8C:DC:00:00:01"
    name: str = "Movesense 223430000278"
    can_pair: bool = False
    has_sample_firmware: bool = False
    low_pass_hz: int = 40
    is_stuck: bool = False
    loses_replies: bool = False
    paths: dict = field(default_factory=dict)  # by reference

    replies_on = gsp.NOTIFICATIONS

    def __post_init__(self):
        if self.has_sample_firmware:
            self.advertised = []

    def services(self):
        standard = {
            gatt.HEART_RATE_SERVICE: {gatt.HEART_RATE: ["notify"]},
            gatt.BATTERY_SERVICE: {gatt.BATTERY_LEVEL: ["read", "notify"]},
        }
        own = {gsp.SERVICE: {gsp.COMMANDS: ["write"], gsp.NOTIFICATIONS: ["notify"]}}
        return own if self.has_sample_firmware else standard | own

    def control(self, request):
        self.requests.append(request)
        opcode, reference, path = *request[:2], request[2:].rstrip(b"\0").decode()
        assert reference
        body = self._obey(opcode, reference, path)
        self.streams = set(self.paths.values())
        if self.has_sample_firmware:
            return [bytes([1, reference]) + b"Hello"] * (opcode == 0)
        return [] if self.loses_replies else [bytes([1, reference]) + body]

    def _obey(self, opcode, reference, path):
        status, data = 200, b""
        if opcode == 0:
            return b"\x01223430000278\0Movesense Flash\0" + b"0C:8C:DC:00:00:02\0Default\0" + b"2.3.1\0"
        if (opcode, path) == (7, "\x05"):
            self.is_stuck = False
        elif self.is_stuck:
            status = 429
        elif opcode == 1 and any(each[:9] == path[:9] for each in self.paths.values()):
            status = 409
        elif opcode == 1:
            self.paths[reference] = path
        elif opcode == 2:
            self.paths.pop(reference, None)
        else:
            data = {
                "/Meas/ECG/Config": struct.pack("<Hf", self.low_pass_hz, 0.5),
                "/System/Energy/Level": b"M",
            }[path]
        return struct.pack("<H", status) + data


@dataclass
class FakeOximeter(FakeStrap):
    """One of the standard service, or a ring, which advertises none and answers in pieces of 20 bytes."""

    address: str = "F3:4E:00:00:00:01"
    name: str = "O2Ring 1234"
    protocol: str = "old"
    spo2_percent: int = 96
    held: bytes = b""

    def __post_init__(self):
        self.advertised = [oximeters.PLX_SERVICE] * (self.protocol == "standard")
        self.replies_on = oximeters.NEW_NOTIFY if self.protocol == "new" else oximeters.OLD_NOTIFY

    def services(self):
        writes = ["write-without-response"]
        old = {oximeters.OLD_SERVICE: {oximeters.OLD_WRITE: writes, oximeters.OLD_NOTIFY: ["notify"]}}
        new = {oximeters.NEW_SERVICE: {oximeters.NEW_WRITE: writes, oximeters.NEW_NOTIFY: ["notify"]}}
        standard = {oximeters.PLX_SERVICE: {oximeters.PLX_CONTINUOUS: ["notify"]}}
        return {"old": old, "new": old | new, "standard": standard}[self.protocol]

    def control(self, piece):
        assert len(piece) <= 20
        self.held += piece
        if len(self.held) < 8 + self.held[5]:
            return []
        request, self.held = self.held, b""
        assert oximeters.crc8(request[:-1]) == request[-1]
        self.requests.append(request[:2].hex())
        reply = old_reply(self.spo2_percent) if (self.protocol, self.requests[-1]) == ("old", "aa17") else b""
        if self.requests[-1] == "a504" and self.requests[:2] == ["a5ff", "a510"]:
            reply = new_reply(self.spo2_percent)
        return [reply[start : start + 20] for start in range(0, len(reply), 20)]
