"""Beats, alerts and gaps as annotations of an even ECG."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

from gateway.reports.export.even_ecg import EvenEcg
from gateway.reports.selection import Selection
from gateway.store.series import FAR_S
from sensors.files.layouts.edf import GAP_TEXT

BEAT_SYMBOLS = {"normal": "N", "pvc": "V", "pac": "A", "artifact": "|"}


class Mark(NamedTuple):
    """One annotation."""

    place: float  # in samples
    length: float
    text: str


def marks(selection: Selection, ecg: EvenEcg) -> Iterator[Mark]:
    """In order. Alerts give their level and kind alone: a carer's notes stay at home."""
    beats = (
        Mark(ecg.place(row["time_s"] + offset_s), 0, BEAT_SYMBOLS[row["label"]])
        for offset_s, row in selection.rows("beats")
        if ecg.covers(row["time_s"] + offset_s)
    )
    alerts = []
    for offset_s, row in selection.rows("alerts"):
        start, end = (ecg.place(time_s + offset_s) for time_s in (row["start_s"], row["cleared_s"] or FAR_S))
        alerts.append(Mark(start, end - start, f"{row['level']}: {row['kind']}"))
    return heapq.merge(beats, alerts, (Mark(*gap, GAP_TEXT) for gap in ecg.gaps))
