from collections import Counter

import numpy as np
import pytest

from models.rhythm.classifier import EcgClassifier, SecondOfEcg
from models.rhythm.states import EcgState
from models.signals.samples import SampleQueue, Samples
from tests.support.body import Body

SCENES = {
    EcgState.BEATS: lambda body: body.beat(15, 90),
    EcgState.FLAT: lambda body: body.stop(15),
    EcgState.FIBRILLATION: lambda body: body.fibrillate(15, 800, disorder=1),
    EcgState.TACHYCARDIA: lambda body: body.tachycardia(15, 140),
    EcgState.MUSCLE: lambda body: body.noise(15, 600).beat(15),
    EcgState.MOVEMENT: lambda body: body.sway(15, 500).stop(15),
    EcgState.OFF_BODY: lambda body: body.off_the_chest(15),
}


def judged(times_s, ecg_uv, rate_hz=130):
    classifier, queue = EcgClassifier(), SampleQueue()
    queue.push(Samples(times_s, ecg_uv[None]))
    seconds = ((end_s, queue.take(end_s)) for end_s in range(1, round(times_s[-1]) + 1))
    return [
        samples and classifier.judge([SecondOfEcg(end_s, samples, rate_hz)])[0] for end_s, samples in seconds
    ]


@pytest.mark.parametrize("state", EcgState)
@pytest.mark.parametrize(("gain", "rate_hz"), [(1, 130), (-0.3, 130), (1, 100), (-1, 1000)])
def test_each_state_is_named_at_any_rate_polarity_and_size(state, gain, rate_hz):
    seconds = judged(*SCENES[state](Body(1, gain, rate_hz, noise_uv=4).beat(15)).ecg(), rate_hz)
    assert {second.state for second in seconds[3:15]} == {EcgState.BEATS}
    assert Counter(second.state for second in seconds[18:]).most_common(1)[0][0] is state
    assert sum(seconds[-1].probabilities.values()) == pytest.approx(1, abs=1e-5)


def test_a_strap_that_runs_fast_or_slow_is_judged_alike():
    times_s, ecg_uv = Body().beat(20).fibrillate(10).ecg()
    for factor in (0.98, 1.02):
        states = [second and second.state for second in judged(times_s * factor, ecg_uv)]
        assert (set(states[3:19]), set(states[24:29])) == ({EcgState.BEATS}, {EcgState.FIBRILLATION})


def test_what_came_long_before_changes_nothing():
    times_s, ecg_uv = Body().off_the_chest(20).fibrillate(20).ecg()
    after_noise, after_silence = judged(times_s, ecg_uv), judged(times_s, ecg_uv * (times_s > 20))
    assert after_noise[-8].probabilities == pytest.approx(after_silence[-8].probabilities, abs=1e-3)


def test_a_second_with_a_lost_frame_is_never_flat():
    times_s, ecg_uv = Body().stop(10).ecg()
    is_kept = (times_s < 6.2) | (times_s > 6.76)
    states = [second and second.state for second in judged(times_s[is_kept], ecg_uv[is_kept])]
    assert states[5:8] == [EcgState.FLAT, None, EcgState.FLAT]


def test_the_muscle_level_follows_the_noise_and_not_the_qrs():
    quiet, tense = (judged(*Body(gain=2).noise(8, rms_uv).beat(8).ecg())[-1].muscle_uv for rms_uv in (0, 100))
    assert quiet < 8
    assert tense == pytest.approx(100 * np.sqrt(16 / 65) * 0.67, rel=0.35)  # the band's share; a median
