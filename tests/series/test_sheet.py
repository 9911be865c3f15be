"""Frames in and out: splitting a panel, reading its series, and writing results."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from sktime_combo.series._history import NO_REVISION, Key, Revision
from sktime_combo.series._panel import Panel
from sktime_combo.series._reading import extend, read_history, read_series
from sktime_combo.series._sheet import Sheet
from sktime_combo.series._writing import Part, write_frame

DAYS = pd.bdate_range("2024-01-01", periods=12, name="day")


def frame(spans):
    series = {k: pd.Series(np.arange(12.0), DAYS)[span] for k, span in spans.items()}
    return pd.concat(series, names=["shop"]).to_frame("sales")


def read(y):
    sheet = Sheet(y)
    return Panel(read_history(key, sheet, None) for key in sheet.series())


RAGGED = frame({"b": slice(3, 12), "a": slice(0, 4), "c": slice(10, 11)})


def test_series_share_one_grid_even_if_the_longest_starts_late():
    panel = read(RAGGED)
    assert [key.label for key in panel] == ["b", "a", "c"]
    assert len({history.grid for history in panel.values()}) == 1
    assert [history.start for history in panel.values()] == [3, 0, 10]
    assert panel[Key("a")].stamp(5) == pd.Timestamp("2024-01-08")


def test_the_rows_of_different_series_may_be_mixed():
    mixed = read(RAGGED.sort_index(level="day"))
    assert_array_equal(mixed[Key("b")].values, np.arange(3, 12))


def test_a_series_of_another_frequency_keeps_its_own():
    months = pd.Series(1.0, pd.date_range("2024-01-01", periods=4, freq="MS"))
    panel = read(pd.concat({"days": pd.Series(1.0, DAYS), "months": months}))
    assert panel[Key("months")].stamp(4) == pd.Timestamp("2024-05-01")
    assert panel[Key("days")].stamp(12) == pd.Timestamp("2024-01-17")


def test_a_row_without_a_label_is_refused():
    index = pd.MultiIndex.from_tuples([("a", 0), (None, 1)])
    with pytest.raises(ValueError, match="missing label or stamp"):
        Sheet(pd.Series([1.0, 2.0], index))


def test_until_cuts_all_series_at_one_time():
    known = read(RAGGED).until(DAYS[5])
    assert {key.label: list(x.values) for key, x in known.items()} == {
        "b": [3, 4, 5],
        "a": [0, 1, 2, 3],
    }


@pytest.mark.parametrize(
    "y",
    [
        RAGGED,
        RAGGED.assign(visits=-RAGGED["sales"]),
        pd.concat({2: RAGGED, 1: RAGGED + 1}, names=["region"]),
        RAGGED.loc["b"].assign(visits=1.0),
    ],
)
def test_what_is_read_is_written_back(y):
    parts = [
        Part(x, np.arange(len(x)), x.values[:, None], [x.name])
        for x in read(y).values()
    ]
    assert_frame_equal(write_frame(parts, y.index.names[:-1]), y, check_freq=False)


def test_an_update_says_what_it_revises():
    y, X = pd.Series(np.arange(12.0)), pd.DataFrame({"x": list("abcabcabcabc")})
    seen = read_series(y[:8], X)
    assert extend(seen, Sheet(y[4:]), Sheet(X))[1] == NO_REVISION
    y[6], X.loc[5, "x"] = -1, None
    longer, revision = extend(seen, Sheet(y[4:]), Sheet(X))
    assert revision == Revision(y=6, X=5)
    assert (seen.values[6], longer.values[6]) == (6, -1)


def test_x_goes_to_other_packages_in_the_types_that_it_came_in():
    X = pd.DataFrame(
        {
            "count": np.arange(3, dtype="int32"),
            "gaps": pd.array([1, None, 3], "Int64"),
            "flag": [True, False, True],
            "kind": pd.Categorical([7, 8, 7]),
            "text": list("aba"),
        }
    )
    history = read_series(pd.Series(np.ones(3)), X)
    assert_frame_equal(history.exog.to_frame(0, history.index), X)
    new = X[:1].assign(kind=9).set_axis([3])
    longer, _ = extend(history, Sheet(pd.Series([1.0], [3])), Sheet(new))
    assert list(longer.exog.to_frame(0, longer.index)["kind"]) == [7, 8, 7, 9]
