from models.sleep.activity import Activity, Position
from models.sleep.stages import SleepStager

ASLEEP, DOUBTFUL, AWAKE = (0, 3, 0), (0, 1, 0), (5, 0, 0)


def test_movement_speaks_for_waking_and_no_signal_for_nothing():
    still, stirring, up = (Activity(Position.BACK, 10, share) for share in (0, 0.2, 0.6))
    cases = [(DOUBTFUL, still), (DOUBTFUL, stirring), (ASLEEP, up), (None, up), (None, still)]
    found = [SleepStager().push(logits, 0, activity) for logits, activity in cases]
    assert [each and each.stage for each in found] == ["nrem", "wake", "wake", "wake", None]


def test_only_long_waking_without_apnea_is_being_up():
    for apnea_probability, is_up in ((0.02, True), (0.5, False)):
        stager = SleepStager()
        found = [stager.push(AWAKE, apnea_probability, None).is_up for _ in range(60)]
        assert (any(found[:6]), found[-1]) == (False, is_up)


def test_falling_asleep_is_told_once_and_again_only_after_a_long_waking():
    stager = SleepStager()
    minutes = [AWAKE] * 5 + [ASLEEP] * 10 + [AWAKE] * 5 + [ASLEEP] * 10 + [AWAKE] * 20 + [ASLEEP] * 5
    assert [at for at, each in enumerate(minutes) if stager.push(each, 0, None).has_just_begun] == [7, 52]
