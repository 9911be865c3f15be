import pickle

import numpy as np
from numpy.testing import assert_array_equal

from sktime_combo._appendable import Appendable


def test_a_thousand_appends_copy_seldom():
    array, n_copies = Appendable(np.arange(1000.0)), 0
    for value in range(1000, 2000):
        longer = array.append(np.array([value]))
        n_copies += not np.shares_memory(longer.values, array.values)
        array = longer
    assert_array_equal(array.values, np.arange(2000))
    assert n_copies <= 7


def test_two_continuations_do_not_overwrite_each_other():
    start = Appendable(np.zeros(2)).append(np.zeros(1))
    first, second = start.append(np.array([1.0])), start.append(np.array([2.0]))
    assert [x.values.tolist() for x in (start, first, second)] == [
        [0, 0, 0],
        [0, 0, 0, 1],
        [0, 0, 0, 2],
    ]


def test_a_fraction_after_whole_numbers_stays_a_fraction():
    whole = Appendable(np.arange(2)).append(np.array([2]))
    assert whole.append(np.array([0.5])).values.tolist() == [0, 1, 2, 0.5]


def test_spare_room_is_not_saved():
    grown = Appendable(np.zeros(8000)).append(np.ones(1))
    assert len(pickle.dumps(grown)) < 8 * 8001 + 500
