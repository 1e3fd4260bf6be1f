"""Real people's own waves, and a real H10, through the whole pipeline."""

import numpy as np
import pytest

from models.training.own_waves import ludb_waves, paced_waves, played, with_tall_t
from tests.support.body import cleared, kinds, rings_s
from tests.support.signals import chunk, rings, run_pipeline

pytestmark = pytest.mark.long
TIMES_S = np.arange(130 * 130) / 130
ONSET_S = 50


@pytest.fixture(scope="module")
def people(data):
    """Lead II of those with the tallest P waves, and of those whose atria fibrillate."""
    everyone = [own for own in ludb_waves(data) if own.lead == "ii" and own.qrs_uv > 200]
    tallest = sorted(
        everyone, key=lambda own: max([np.ptp(p.values_uv) for p in own.p_waves] or [0]) / own.qrs_uv
    )
    return tallest[-8:] + [own for own in everyone if own.atrial_uv is not None][:4]


def watch(own, afterwards_uv):
    rng = np.random.default_rng(1)
    usual = played(rng, own, TIMES_S, own.qrst.rr_s)
    ecg_uv = np.where(TIMES_S < ONSET_S, usual.ventricles_uv + usual.rest_uv, afterwards_uv)
    return run_pipeline([chunk(TIMES_S, ecg_uv + rng.normal(0, 6, len(TIMES_S)))])


def assert_rings_and_stays(events, kind, within_s, who):
    assert ONSET_S < min(rings_s(events, kind), default=999) <= ONSET_S + within_s, who
    assert cleared(events, kind)[0].cleared_by == "stop", who


def test_in_complete_block_p_waves_are_no_beats(people):
    for own in people:
        heart = played(np.random.default_rng(2), own, TIMES_S, 0.7, escape_rr_s=2.4)
        assert_rings_and_stays(
            watch(own, heart.ventricles_uv + heart.rest_uv), "heart_rate_low", 40, own.name
        )


def test_nor_are_they_or_a_pacemakers_spikes_when_no_ventricle_answers(data, people):
    for own in [*people, *list(paced_waves(data))[1::8]]:
        rest_uv = played(np.random.default_rng(2), own, TIMES_S, 0.8).rest_uv
        events = watch(own, rest_uv)
        # Coarse waves of the atria look like those of the ventricles, and both alarms say to start CPR.
        kind = kinds(events)[0] if own.atrial_uv is not None else "no_heartbeat"
        assert kind in ("no_heartbeat", "dangerous_rhythm")
        assert_rings_and_stays(events, kind, 30, own.name)


def test_nor_is_a_tall_t_wave(people):
    for own in people[-6:]:
        rng = np.random.default_rng(2)
        heart = played(rng, with_tall_t(rng, own), TIMES_S, 2.3)
        assert_rings_and_stays(
            watch(own, heart.ventricles_uv + heart.rest_uv), "heart_rate_low", 40, own.name
        )


def test_nor_is_a_bed_partners_heart(people):
    for own, other in zip(people[-6:], people, strict=False):
        heart = played(np.random.default_rng(2), other, TIMES_S, 0.9)
        through_uv = (heart.ventricles_uv + heart.rest_uv) * 0.06 * own.qrs_uv / other.qrs_uv
        assert_rings_and_stays(watch(own, through_uv), "no_heartbeat", 30, own.name)


@pytest.mark.parametrize(("qrs_uv", "sway_uv", "sway_hz"), [(700, 800, 1.5), (700, 800, 2), (300, 4000, 0.3)])
def test_a_real_straps_beats_on_a_large_sway_are_trusted(data, qrs_uv, sway_uv, sway_hz):
    path = data / "h10/detectpvc/polar_h10.converted.csv"
    ecg_uv = np.genfromtxt(path, delimiter=",", usecols=[1], skip_header=1, max_rows=len(TIMES_S))
    ecg_uv *= qrs_uv / np.median(np.ptp(ecg_uv.reshape(-1, 130), axis=1))
    events = run_pipeline([chunk(TIMES_S, ecg_uv + sway_uv / 2 * np.sin(2 * np.pi * sway_hz * TIMES_S))])
    assert (kinds(events), rings(events)) == ([], [])
