"""A ring on the simulated wearer: real replies, read by the same reader as the radio's."""

import struct
from collections.abc import Iterator
from itertools import count

import numpy as np

from sensors.readings import OXIMETER, Measurement
from sensors.simulator.script import Activity, Script
from sensors.simulator.wearer import APNEA_CYCLE_S
from sensors.wire import oximeters as wire

USUAL_PERCENT, LAG_S = 97, 15
PULSE_BPM, BATTERY_PERCENT = 60, 90


def old_reply(spo2_percent: int, pulse_bpm: int = PULSE_BPM) -> bytes:
    data = struct.pack("<BHIBBBBBx", spo2_percent, pulse_bpm, 0, BATTERY_PERCENT, 0, 0, 25, 1)
    return wire.frame(wire.OLD_REPLY, 0, data)


def new_reply(spo2_percent: int, pulse_bpm: int = PULSE_BPM) -> bytes:
    data = struct.pack("<IBBBBHxBBB10xH", 0, 2, 1, spo2_percent, 25, pulse_bpm, 0, 0, BATTERY_PERCENT, 60)
    return wire.frame(wire.NEW_MARK, wire.NEW_LIVE, data + bytes(60), kind=1)


def plx_packet(spo2_percent: int, pulse_bpm: int = PULSE_BPM) -> bytes:
    return struct.pack("<BHH", 0, spo2_percent, pulse_bpm)


def spo2_percent(script: Script, time_s: float) -> int:
    """0 where there is no pulse to read it by."""
    if script.at(time_s).activity in (Activity.ASYSTOLE, Activity.FIBRILLATION):
        return 0
    scene = script.at(max(0, time_s - LAG_S))
    elapsed_s, fall = time_s - LAG_S - scene.start_s, 0.0
    if scene.activity is Activity.APNEA:
        fall = float(np.interp(elapsed_s / APNEA_CYCLE_S % 1, (0.1, 0.65, 0.85), (0, 8, 0)))
    elif scene.activity is Activity.SEIZURE:
        fall = float(np.interp(elapsed_s, (20, 70, 90, 130), (0, 19, 19, 0)))
    elif scene.activity is Activity.BREATH_HELD:
        fall = min(40, 0.3 * elapsed_s)
    return round(USUAL_PERCENT - fall)


def simulated_oximetry(script: Script) -> Iterator[Measurement]:
    """Once a second, for ever."""
    read = wire.RingReader(wire.OLD_REPLY)
    for time_s in count(0.5):
        (found,) = read(old_reply(spo2_percent(script, time_s)))
        yield Measurement(
            time_s, {"spo2_percent": found.spo2_percent, "pulse_bpm": found.pulse_bpm}, OXIMETER
        )
