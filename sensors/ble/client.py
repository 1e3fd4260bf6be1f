"""What a connection asks of its radio, which may be this machine's or a browser's."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto

from sensors.ble.timing import Timing
from sensors.strap.events import LinkEvent, Notification

OnPacket = Callable[[bytes], None]


class LinkError(Exception):
    """The radio or the strap refused a call. It says why, in words for a carer."""


class BondWantedError(LinkError):
    pass


class StaleBondError(Exception):
    """The host holds a bond that the strap does not honour."""


class Pairing(Enum):
    """What came of asking for a bond."""

    MADE = auto()
    NOTHING_TO_DO = auto()  # there is one, or it is the system's to make
    REFUSED = auto()
    RADIO_FAILED = auto()


class Client(ABC):
    """For one connection. Every call has a deadline, and every packet is stamped and reported."""

    def __init__(
        self,
        name: str | None,
        timing: Timing,
        clock: Callable[[], float],
        report: Callable[[LinkEvent], None],
    ) -> None:
        self.name, self.timing, self.clock, self.report = name, timing, clock, report
        self.dropped = asyncio.Event()
        self.heard_s: dict[str, float] = {}  # the last notification of each characteristic
        self._properties: dict[str, list[str]] = {}

    @property
    @abstractmethod
    def is_connected(self) -> bool: ...

    @abstractmethod
    async def connect(self) -> None: ...

    @abstractmethod
    async def disconnect(self) -> None:
        """It never fails."""

    @abstractmethod
    async def subscribe(self, characteristic: str, on_packet: OnPacket | None = None) -> None: ...

    @abstractmethod
    async def unsubscribe(self, characteristic: str) -> None: ...

    @abstractmethod
    async def read(self, characteristic: str) -> bytes: ...

    @abstractmethod
    async def write(self, characteristic: str, packet: bytes, response: bool = True) -> None: ...

    async def make_bond(self, is_needed: bool = False) -> Pairing:
        return Pairing.NOTHING_TO_DO

    async def bond_may_be_stale(self) -> bool:
        return False

    def offers(self, characteristic: str, use: str) -> bool:
        return use in self._properties.get(characteristic, ())

    def _hear(self, characteristic: str, packet: bytes, on_packet: OnPacket | None) -> None:
        self.heard_s[characteristic] = time_s = self.clock()
        self.report(Notification(time_s, characteristic, packet))
        if on_packet:
            on_packet(packet)
