import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from models.signals.samples import BinnedSignal, SampleQueue, Samples


@given(st.lists(st.integers(1, 99), unique=True))
def test_a_queue_gives_each_second_its_own_samples_however_they_came(cuts):
    queue = SampleQueue()
    for times_s in np.split(np.arange(1, 101) / 10, sorted(cuts)):
        queue.push(Samples(times_s, 10 * times_s[None]))
    seconds = [queue.take(second).values[0].tolist() for second in range(1, 11)]
    assert (seconds, queue.take(99)) == (np.arange(1, 101).reshape(10, 10).tolist(), None)


def test_a_binned_signal_bridges_a_short_gap_and_forgets_across_a_long_one():
    signal = BinnedSignal(1, 2, 3)
    for start_s in (0, 7 * 86400):
        times_s = start_s + np.array([0.2, 0.4, 1.0, 2.0, 2.5, 3.0])
        assert signal.window(start_s, 0.5) is None
        signal.add(Samples(times_s, np.array([[0, 2, 2, 4, 5, 6.0]])))
        assert signal.window(start_s + 3, 0.5).tolist() == [[1, 2, 3, 4, 5, 6]]
