import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edgehar.runtime.counting.bouts import CountedBout, CountedBouts
from edgehar.runtime.counting.settings import Counting, Method, Rhythm

COUNTING = Counting(5, (0, 1, 2), (Rhythm(), Rhythm(Method.AXES, 320), Rhythm(Method.AXES, 320)))  # 2 s
COUNTS = np.array([0, 0, 0, 0, 3, 4, 5, 6, 6, 0, 3, 4])
LABELS = np.array([0, 0, 0, 2, 2, 1, 1, 1, 1, 1, 2, 2])


@given(st.lists(st.integers(0, len(COUNTS)), max_size=5))
def test_bouts_reach_back_to_their_first_cycle_and_take_the_commonest_label_however_they_are_cut(cuts):
    bouts = CountedBouts(COUNTING, 50)
    for rows in np.split(np.arange(len(COUNTS)), sorted(cuts)):
        bouts.add(2.0 * rows, LABELS[rows], COUNTS[rows])
    assert bouts.finish() == [CountedBout(2, 14, 1, 6), CountedBout(14, 22, 2, 4)]
