import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_index_equal

from sktime_combo.series._grid import extended_back, grid_of

HOLIDAYS = pd.offsets.CustomBusinessDay(holidays=["2020-01-20", "2020-12-25"])
INDEXES = [
    pd.RangeIndex(-3, 397, name="t"),
    pd.period_range("2020-01", periods=400, freq="2M", name="t"),
    pd.date_range("2020-01-31", periods=400, freq="ME"),
    pd.date_range("2020-01-31", periods=400, freq=pd.DateOffset(months=1)),
    pd.date_range("2020-01-01", periods=400, freq=HOLIDAYS),
    pd.date_range("2021-10-30", periods=400, freq="30min", tz="Europe/London"),
    pd.date_range("2021-03-22", periods=400, freq="D", tz="Europe/London", unit="s"),
]
each_index = pytest.mark.parametrize("index", INDEXES, ids=lambda x: str(x[1]))


@each_index
def test_a_grid_goes_on_as_pandas_does(index):
    grid, positions = grid_of(index[:5]), np.array([399, 0, 7, 300])
    assert_index_equal(grid.span(290, 310), index[290:310])
    assert_index_equal(grid.stamps(positions), index[positions])
    assert_index_equal(pickle.loads(pickle.dumps(grid)).span(0, 400), index)


@each_index
def test_stamps_are_found_ahead_of_what_was_seen_and_before_it(index):
    positions, on_grid = grid_of(index[2:7]).find(index[[399, 2, 0, 150]])
    assert on_grid.all()
    assert_array_equal(positions[[0, 1, 3]], [397, 0, 148])
    assert positions[2] < 0


@pytest.mark.parametrize("freq", ["h", "D", "MS"])
def test_a_stamp_off_the_grid_is_not_found_whatever_its_unit(freq):
    index = pd.date_range("2020-01-01", periods=9, freq=freq, unit="s")
    stamps = index[5:7].as_unit("ns") + pd.to_timedelta([0, 1], "ms")
    positions, on_grid = grid_of(index[:3]).find(stamps)
    assert (positions[0], list(on_grid)) == (5, [True, False])


def test_stamps_in_another_zone_are_the_same_moments():
    index = INDEXES[-1]
    positions, on_grid = grid_of(index[:3]).find(
        index[[1, 200]].tz_convert("Asia/Tokyo")
    )
    assert (list(positions), on_grid.all()) == ([1, 200], True)


def test_the_last_representable_year_can_be_reached():
    index = pd.date_range("2250-01-01", periods=12, freq="YS", unit="ns")
    assert_index_equal(grid_of(index[:3]).span(0, 12), index)


def test_a_grid_is_extended_back_only_to_a_stamp_in_phase():
    hours = pd.date_range("2020-01-01", periods=9, freq="h")
    grid = grid_of(hours[4:])
    assert extended_back(grid, hours[:1]).first[0] == hours[0]
    assert extended_back(grid, hours[:1] + pd.Timedelta("10min")) is grid
