"""Weeks of decided minutes, stored as a gateway would."""

from datetime import timedelta

from gateway.session import Origin, Session
from gateway.store.database import open_for_writing
from gateway.store.nights import night_of
from gateway.store.recorder import Recorder
from gateway.store.tags import set_tag
from models.chain.minutes import Minute
from models.rr.hrv import Hrv
from models.sleep.activity import Activity, Position
from models.sleep.stages import Sleep, SleepStage
from tests.support.signals import EVENING

HRV = Hrv(1000, 50, 2500, 30, 10, 900, 600, 1.5)


def store_nights(database, nights, origin=Origin.LIVE, first=EVENING):
    """Each is its probability of apnea, and its tags. An hour awake, then three on the back and the side."""
    with open_for_writing(database) as db:
        for day, (probability, *tags) in enumerate(nights):
            recorder = Recorder(Session("anna", origin, "strap", started := first + timedelta(day)), 0)
            for minute in range(420):
                own = probability * (0 if minute < 60 else 1.75 if minute < 240 else 0.58)
                sleep = Sleep(SleepStage.WAKE if minute < 60 else SleepStage.NREM, float(minute >= 60))
                lying = Activity(Position.BACK if minute < 240 else Position.SIDE, 5, 0)
                recorder.add(
                    [
                        Minute(
                            60.0 * minute, 1, 60, False, minute % 20 < 20 * own, own, HRV, lying, sleep=sleep
                        )
                    ]
                )
            recorder.commit(db, 420 * 60)
            for tag in tags:
                set_tag(db, night_of(started).isoformat(), tag, True)
    return database
