from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from sktime_combo import Backtest
from sktime_combo.backtesting._result import stack

nan = np.nan
DAYS = pd.date_range("2020-01-01", periods=12, name="day")
TOKYO = pd.date_range("2020-01-01", periods=12, freq="h", tz="Asia/Tokyo")


def part(index, positions, steps, members):
    shape = (len(positions), len(steps), len(members))
    forecasts = np.arange(np.prod(shape), dtype=float).reshape(shape)
    y = pd.Series(np.arange(len(index), dtype=float), index, name="sales")
    actuals = np.add.outer(positions, steps).astype(float)
    return Backtest(forecasts, actuals, index[positions], np.array(steps), members, y)


def ragged(index=DAYS):
    return {
        "late": replace(part(index[4:], [1, 3], [2], ["b", "a"]), dropped={"c": "why"}),
        "new": part(index[9:], [], [1], ["a"]),
        "early": part(index, [2], [1, 2], ["a", "c"]),
    }


def test_stack_takes_the_union_of_members_and_steps():
    panel = stack(ragged(), ["shop"])
    assert panel.members == ["b", "a", "c"]
    assert panel.steps.tolist() == [1, 2]
    assert_array_equal(
        panel.forecasts,
        [
            [[nan, nan, nan], [0, 1, nan]],
            [[nan, nan, nan], [2, 3, nan]],
            [[nan, 0, 1], [nan, 2, 3]],
        ],
    )
    assert_array_equal(panel.actuals, [[nan, 3], [nan, 5], [3, 4]])
    rows = [("late", DAYS[5]), ("late", DAYS[7]), ("early", DAYS[2])]
    assert list(panel.origins) == rows
    assert panel.origins.names == panel.y.index.names == ["shop", "day"]
    assert panel.positions.tolist() == [1, 3, 2]
    assert panel.dropped == {"late": {"c": "why"}}
    assert repr(panel) == (
        "Backtest(3 series ['late', 'new', 'early'], 3 origins in all, 2 steps, "
        "members=['b', 'a', 'c'])"
    )


@pytest.mark.parametrize("index", [DAYS, DAYS.to_period(), TOKYO, pd.RangeIndex(12)])
@pytest.mark.parametrize("labels", [[3, 1, 2], [("x", 2), ("y", 1), ("x", 1)]])
def test_split_undoes_stack(index, labels):
    parts = dict(zip(labels, ragged(index).values(), strict=True))
    panel = stack(parts, [None] * np.size(labels[0]))
    assert panel.series == list(panel.split()) == labels
    for label in labels[::2]:
        for own in panel.select(label), panel.split()[label]:
            assert_array_equal(own.forecasts, parts[label].forecasts)
            assert_array_equal(own.actuals, parts[label].actuals)
            assert own.origins.equals(parts[label].origins)
            assert own.members == parts[label].members
            assert own.dropped == parts[label].dropped
            pd.testing.assert_series_equal(own.y, parts[label].y)
    assert not len(panel.select(labels[1]).origins)


def test_a_series_without_y_has_consecutive_positions():
    parts = ragged()
    parts["late"] = replace(parts["late"], y=None)
    assert stack(parts, ["shop"]).positions.tolist() == [0, 1, 2]
    bare = stack({k: replace(v, y=None) for k, v in parts.items()}, ["shop"])
    assert bare.y is None
    assert bare.positions.tolist() == [0, 1, 0]


def test_a_panel_may_have_no_origin_at_all():
    panel = stack({"new": ragged()["new"]}, ["shop"])
    assert panel.series == ["new"]
    assert panel.positions.tolist() == []
    assert panel.to_frame().shape == (0, 6)


def test_bad_input():
    parts = ragged()
    panel = stack(parts, ["shop"])
    with pytest.raises(ValueError, match="at least one"):
        stack({}, ["shop"])
    with pytest.raises(ValueError, match="each of a single series"):
        stack({"all": panel}, ["region"])
    with pytest.raises(ValueError, match="'late' does not suit the levels"):
        stack(parts, ["region", "shop"])
    with pytest.raises(ValueError, match="'odd' has stamps of type int64"):
        stack(parts | {"odd": ragged(pd.RangeIndex(12))["early"]}, ["shop"])
    for order in [1, 0, 2], [0, 2, 1]:
        with pytest.raises(ValueError, match="together and in time order"):
            replace(panel, origins=panel.origins[order])
    with pytest.raises(KeyError, match="not among the series 'late', 'new'"):
        panel.select("north")
    with pytest.raises(ValueError, match="holds one series"):
        parts["late"].split()
