"""Turns a recorder app's messages into readings, timed by the phone, so a burst keeps its true times."""

import logging
from collections import deque
from dataclasses import replace

from sensors.readings import AccelerationChunk, EcgChunk, Reading, StrapState
from sensors.strap.frame_clock import FrameClock
from sensors.strap.interval_clock import IntervalClock
from sensors.wire.gatt import MalformedPacketError
from sensors.wire.recorder_apps import AppFrame, AppMessage, parse_app_message
from sensors.wire.streams import Stream

REMEMBERED_MESSAGES = 4096  # over ten minutes, in which a duplicate is known
CLOCK_STEP_S = 2.0  # no message is older than the last, nor comes before it was sent
BREAK_S = 12.0  # that the app may be silent, with nothing lost and nothing said
LONGEST_BACKLOG_S = 86_400.0  # a first message that seems older is from a phone whose clock is wrong
LATE_S = 5.0
# Old messages that come no faster than they were made, for so long, are from such a phone too.
TELLS_PACE_S, LEAST_GAIN_S, MOST_HELD = 15.0, 0.75, 1000
LATE = "the recorder app's signal arrives late, and is only stored; check the phone's network"
NO_APP = "the recorder app sends nothing; check that it is recording, and connected to the broker"

log = logging.getLogger(__name__)


class AppDecoder:
    """Follows the named strap, or else the first. Another's beats would hide this one's silence."""

    def __init__(self, device: str | None, began_utc_s: float | None = None) -> None:
        """With the time of day at which arrivals count from 0, a backlog from before gets times under 0."""
        self._device, self._began_utc_s = device, began_utc_s
        self._held: list[tuple[AppMessage, float]] = []  # until it is known whether they are old
        self._since_s = 0.0
        self._state = StrapState(0.0)
        self._seen: deque[int] = deque(maxlen=REMEMBERED_MESSAGES)
        self._frame_clocks: dict[tuple[Stream, float], FrameClock] = {}
        self._interval_clock = IntervalClock()
        self._offset_s: float | None = None  # from the phone's clock to ours
        self._now_s, self._heard_s = 0.0, -BREAK_S
        self._malformed = 0
        self._other: str | None = None

    def decode(self, topic: str, payload: bytes, arrival_s: float) -> list[Reading]:
        if (digest := hash(payload)) in self._seen:
            return []
        self._seen.append(digest)
        try:
            message = parse_app_message(topic, payload)
        except MalformedPacketError as error:
            self._malformed += 1
            if self._malformed.bit_count() > 1:  # say the 1st, 2nd, 4th...
                return []
            log.warning("Dropped relayed message number %d (%s)", self._malformed, error)
            return self._report(replace(self._state, malformed_packets=self._malformed))
        if message is None or not self._is_ours(message.device):
            return []
        self._held.append((message, arrival_s))
        if self._offset_s is None and not self._anchor():
            self._heard_s = arrival_s
            return []
        held, self._held = self._held, []
        return [reading for each in held for reading in self._readings(*each)]

    def wait(self, now_s: float, problem: str | None = None) -> list[Reading]:
        """Call about once a second, with what keeps messages away, if that is known."""
        if now_s - self._heard_s < BREAK_S:
            return []
        other = self._other and f"{self._device} is silent, and {self._other} is ignored as another strap"
        return self._report(
            replace(self._state, connected=False, streams=(), problem=problem or other or NO_APP)
        )

    def _is_ours(self, device: str) -> bool:
        self._device = self._device or device
        is_ours = device.casefold() == self._device.casefold()
        if not is_ours and self._other is None:
            log.warning("The strap %s is ignored, as %s is followed; `device` chooses", device, self._device)
            self._other = device
        return is_ours

    def _anchor(self) -> bool:
        """Whether the phone's clock has been tied to ours."""
        (first, first_s), last_s = self._held[0], self._held[-1][1]
        age_s = first_s + self._began_utc_s - first.phone_s if self._began_utc_s else 0
        if not LATE_S < age_s < LONGEST_BACKLOG_S:
            self._offset_s = first_s - first.phone_s
        elif self._has_gained():
            self._offset_s = first_s - age_s - first.phone_s
            self._now_s = first_s - age_s
            self._since_s = min(0.0, self._now_s - LATE_S)
            self._interval_clock = IntervalClock(self._since_s)
        elif last_s - first_s >= TELLS_PACE_S or len(self._held) >= MOST_HELD:
            log.warning("The phone's clock is %.0f s behind; its messages are timed as they arrive", age_s)
            self._offset_s = min(arrival_s - each.phone_s for each, arrival_s in self._held)
        return self._offset_s is not None

    def _has_gained(self) -> bool:
        """By more than a first few messages that were held up together."""
        lags_s = [arrival_s - each.phone_s for each, arrival_s in self._held]
        return lags_s[0] - lags_s[-1] > LATE_S or (
            self._held[-1][1] - self._held[0][1] >= TELLS_PACE_S
            and min(lags_s[: len(lags_s) // 3 + 1]) - min(lags_s) > LEAST_GAIN_S
        )

    def _follow_clock(self, phone_s: float, arrival_s: float) -> None:
        assert self._offset_s is not None
        if (
            not self._now_s - CLOCK_STEP_S
            <= phone_s + self._offset_s
            <= max(self._now_s, arrival_s) + CLOCK_STEP_S
        ):
            self._offset_s = self._now_s + arrival_s - self._heard_s - phone_s
        self._now_s, self._heard_s = max(self._now_s, phone_s + self._offset_s), arrival_s

    def _readings(self, message: AppMessage, arrival_s: float) -> list[Reading]:
        self._follow_clock(message.phone_s, arrival_s)
        is_late = arrival_s - self._now_s > (LATE_S if self._state.problem == LATE else BREAK_S)
        state = replace(
            self._state,
            connected=not is_late,
            problem=LATE if is_late else None,
            model=f"strap {message.device}",
        )
        if message.frame is None:
            state = replace(
                state, contact=message.contact, sends_intervals=bool(message.rr_ms) or state.sends_intervals
            )
            return [*self._interval_clock.place(message.rr_ms, self._now_s), *self._report(state)]
        names = {*state.streams, message.frame.stream.name.lower()}
        return [
            *self._chunk(message.frame),
            *self._report(replace(state, streams=tuple(sorted(names, reverse=True)))),
        ]

    def _chunk(self, frame: AppFrame) -> list[Reading]:
        key = frame.stream, frame.rate_hz
        clock = self._frame_clocks.setdefault(key, FrameClock(frame.rate_hz, self._since_s))
        if (times_s := clock.place(frame.last_sample_ns, len(frame.samples), self._now_s)) is None:
            return []
        kind = EcgChunk if frame.stream is Stream.ECG else AccelerationChunk
        return [kind(times_s, frame.samples, frame.rate_hz)]

    def _report(self, state: StrapState) -> list[Reading]:
        if state == self._state:
            return []
        self._state = replace(state, time_s=self._now_s)
        return [self._state]
