"""The analysis of `heartgate analyze`, on arrays. docs/python.md has examples."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from itertools import islice
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from models.age import norms_at
from models.apnea.night import NightEstimate, NightModel, why_no_estimate
from models.array_checks import ecg_samples, intervals_ms
from models.arrays import Floats
from models.beats.network_detector import NetworkDetector
from models.breathing.methods import FUSED
from models.breathing.monitor import Breathing
from models.chain.measures import ITEMS_AT_ONCE, beat_passes, through
from models.chain.minutes import MinutesPass
from models.chain.results import Minute
from models.chain.steps import End, Pass, Step, found_in
from models.chain.timeline import Failure, Item, SignalTimeline
from models.codec.block import BLOCK_SAMPLES
from models.hrv import Hrv
from models.rr.series import Interval, LabelledBeat
from models.samples import Samples
from models.tables import ApneaMinutes, Beats, BreathingRates, HrvMinutes, Intervals, Tables

Table = TypeVar("Table", Beats, Intervals, BreathingRates, HrvMinutes, ApneaMinutes)


def analyze_ecg(ecg_uv: ArrayLike, rate_hz: float, *, age_years: float | None = None) -> Tables:
    """Everything at once, from one lead in µV. NaN is a gap."""
    times_s, leads_uv = ecg_samples(ecg_uv, rate_hz)
    timeline = SignalTimeline(NetworkDetector)

    def items() -> Iterator[Item]:
        for start in range(0, len(times_s), BLOCK_SAMPLES):
            part = slice(start, start + BLOCK_SAMPLES)
            timeline.add_ecg(Samples(times_s[part], leads_uv[:, part]), rate_hz)
            yield from timeline.reach(float(times_s[part][-1]))
        yield from timeline.reach((np.size(ecg_uv) - 1) / rate_hz)

    return _tables(_measured(items(), timeline, age_years))


def analyze_intervals(rr_ms: ArrayLike, *, age_years: float | None = None) -> Tables:
    """Everything at once, from intervals in ms. The first starts at 0 s, and one over 5 s is a gap."""
    values_ms, timeline = intervals_ms(rr_ms), SignalTimeline(NetworkDetector)

    def items() -> Iterator[Item]:
        for time_s, each_ms in [
            (0.0, None),
            *zip((values_ms.cumsum() / 1000).tolist(), values_ms.tolist(), strict=True),
        ]:
            timeline.add_strap_beat(time_s, each_ms)
            yield from timeline.reach(time_s)

    return _tables(_measured(items(), timeline, age_years))


def find_beats(ecg_uv: ArrayLike, rate_hz: float, *, age_years: float | None = None) -> Beats:
    """Each beat's time, label and P wave."""
    return analyze_ecg(ecg_uv, rate_hz, age_years=age_years).beats


def find_breathing(ecg_uv: ArrayLike, rate_hz: float, *, age_years: float | None = None) -> BreathingRates:
    """The rate over the minute before, every ten seconds."""
    return analyze_ecg(ecg_uv, rate_hz, age_years=age_years).breathing


def correct_intervals(rr_ms: ArrayLike, *, age_years: float | None = None) -> Intervals:
    """The series with ectopic, missed and extra beats repaired."""
    return analyze_intervals(rr_ms, age_years=age_years).intervals


def measure_hrv(rr_ms: ArrayLike, *, age_years: float | None = None) -> HrvMinutes:
    """For each minute, from the intervals as measured: it corrects them first."""
    return analyze_intervals(rr_ms, age_years=age_years).hrv


def find_apnea(rr_ms: ArrayLike) -> ApneaMinutes:
    """For each minute of an adult's night, from the intervals as measured."""
    return analyze_intervals(rr_ms).apnea


def _fail(stage: str) -> NoReturn:
    """A gateway must go on watching, but a notebook should hear of it."""
    raise RuntimeError(f"{stage} failed")


def _measured(items: Iterator[Item], timeline: SignalTimeline, age_years: float | None) -> Iterator[object]:
    if age_years is not None and not 0 <= age_years <= 130:
        raise ValueError(f"age_years is {age_years}; give 0 to 130, or None for an adult")
    passes: list[Pass] = [*beat_passes("adaptive", FUSED, norms_at(age_years), _fail), MinutesPass(_fail)]

    def follow(some: list[object]) -> Iterator[object]:
        for step in through(passes, some):
            if isinstance(step, Failure):
                _fail(step.stage)
            if isinstance(step, Step):
                yield from found_in(step)

    while some := list[object](islice(items, ITEMS_AT_ONCE)):
        yield from follow(some)
    yield from follow([*timeline.finish(), End(timeline.now_s)])


def _tables(measured: Iterable[object]) -> Tables:
    found: dict[type, list[Any]] = defaultdict(list)
    for each in measured:
        found[type(each)].append(each)
    labelled, intervals, minutes = found[LabelledBeat], found[Interval], found[Minute]
    beats = [each.beat for each in labelled]
    time_s, rr_ms, p_time_s = (_column(beats, name) for name in ("time_s", "rr_ms", "p_time_s"))
    indices = {each.name: _column([minute.hrv for minute in minutes], each.name) for each in fields(Hrv)}
    hrv, apnea = _table(HrvMinutes, minutes, **indices), _table(ApneaMinutes, minutes)
    return Tables(
        _table(
            Beats,
            beats,
            label=np.array([each.label.value for each in labelled], str),
            pp_ms=np.where(np.isnan(rr_ms), np.nan, 1000 * np.diff(p_time_s, prepend=np.nan)),
            pr_ms=1000 * (time_s - p_time_s),
        ),
        _table(
            Intervals,
            intervals,
            origin=np.where(_column(intervals, "corrected"), "corrected", "measured"),
            **{name: _column(intervals, name) > 0 for name in ("reliable", "irregular")},
        ),
        _table(
            BreathingRates,
            found[Breathing],
            basis=np.array([each.basis or "" for each in found[Breathing]], str),
        ),
        hrv,
        apnea,
        _night(apnea, hrv),
    )


def _column(rows: Sequence[object], name: str) -> Floats:
    return np.array([row and getattr(row, name) for row in rows], np.float64)


def _table(kind: type[Table], rows: Sequence[object], **given: Any) -> Table:
    """A column that is not given is the rows' attribute of that name."""
    others = [each.name for each in fields(kind) if each.name not in given]
    given |= {name: _column(rows, name) for name in others}
    return kind(**given)


def _night(apnea: ApneaMinutes, hrv: HrvMinutes) -> NightEstimate | None:
    is_judged = ~np.isnan(apnea.apnea)
    sdnn_ms = hrv.sdnn_ms[is_judged & ~np.isnan(hrv.sdnn_ms)]
    if why_no_estimate(int(is_judged.sum()), float(sdnn_ms.mean()) if len(sdnn_ms) else None):
        return None
    return NightModel.load().estimate(float(apnea.apnea_probability[is_judged].mean()))
