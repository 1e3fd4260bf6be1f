"""The characteristics that a strap offers, and the simplest of their values."""


def standard(number: int) -> str:
    return f"0000{number:04x}-0000-1000-8000-00805f9b34fb"


HEART_RATE_SERVICE = standard(0x180D)
BATTERY_SERVICE = standard(0x180F)
INFORMATION_SERVICE = standard(0x180A)
HEART_RATE = standard(0x2A37)
BATTERY_LEVEL = standard(0x2A19)
MODEL = standard(0x2A24)
SOFTWARE_VERSION = standard(0x2A28)  # what Polar's apps call firmware; 0x2A26 is the same on every H10
PMD_SERVICE = "fb005c80-02e7-f387-1cad-8acd2d8df0c8"
PMD_CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
PMD_DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
LONGEST_TEXT = 64


class MalformedPacketError(ValueError):
    def __init__(self, what: str, packet: bytes) -> None:
        super().__init__(f"{what}: {packet[:16].hex(' ') or 'empty'}")


def parse_battery_percent(packet: bytes) -> int:
    if not packet or packet[0] > 100:
        raise MalformedPacketError("not a battery level", packet)
    return packet[0]


def parse_text(packet: bytes) -> str:
    """A value of the Device Information Service."""
    return printable(packet.partition(b"\0")[0].decode(errors="replace"))


def printable(text: str) -> str:
    """Any device in range chooses its own name, which must not steer a terminal or forge a log line."""
    return "".join(letter if letter.isprintable() else "?" for letter in text.strip()[:LONGEST_TEXT])
