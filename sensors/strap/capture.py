"""A link's events as lines of JSON, at the end of the file that `doctor --report` writes."""

import json
import math

from sensors.strap.events import LinkChange, LinkEvent, Notification, StreamStarted
from sensors.wire.browser_pipe import LARGEST_PACKET_BYTES
from sensors.wire.streams import Stream

TITLE = "heartgate doctor's report"
HEADING = "## Notifications"
LONGEST_S = 3600


def event_line(event: LinkEvent) -> str:
    fields: dict[str, object]
    if isinstance(event, Notification):
        fields = {"characteristic": event.characteristic, "hex": event.packet.hex()}
    elif isinstance(event, LinkChange):
        streams = [each.name for each in event.streams]
        fields = {"connected": event.connected, "problem": event.problem, "streams": streams}
    else:
        fields = {"started": event.stream.name, "factor": event.factor}
    return json.dumps({"time_s": round(event.time_s, 6), **fields})


def parse_event(line: str) -> LinkEvent | None:
    try:
        fields = json.loads(line)
        if not 0 <= (time_s := float(fields["time_s"])) <= LONGEST_S:
            return None
        if "hex" in fields:
            packet = bytes.fromhex(fields["hex"])
            fits = len(packet) <= LARGEST_PACKET_BYTES
            return Notification(time_s, str(fields["characteristic"]), packet) if fits else None
        if "started" in fields:
            factor = float(fields["factor"])
            return StreamStarted(time_s, Stream[fields["started"]], factor) if math.isfinite(factor) else None
        streams = tuple(Stream[name] for name in fields["streams"])
        return LinkChange(time_s, bool(fields["connected"]), fields["problem"], streams)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None
