"""The way out: the results of all series as one frame, laid out as the data were."""

from collections.abc import Hashable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from sktime_combo._typing import Array, IntArray
from sktime_combo.series._history import History


class Part(NamedTuple):
    """The ``values`` of one series, by position in its history and by column."""

    history: History
    positions: IntArray
    values: Array
    columns: Sequence[Hashable]


def write_frame(parts: Sequence[Part], level_names: Sequence[Hashable]) -> pd.DataFrame:
    """Stack the series of one variable, and set the variables side by side.

    A series that lacks a column of the others has NaN there.
    """
    variables: dict[Hashable, list[Part]] = {}
    for part in parts:
        variables.setdefault(part.history.key.column, []).append(part)
    groups = list(variables.values())
    blocks = [_stack(group) for group in groups]
    if all(_same_rows(group, groups[0]) for group in groups[1:]):
        values = np.hstack([values for values, _ in blocks])
        columns = [name for _, names in blocks for name in names]
        return pd.DataFrame(values, _index(groups[0], level_names), pd.Index(columns))
    frames = [
        pd.DataFrame(values, _index(group, level_names), pd.Index(names))
        for group, (values, names) in zip(groups, blocks, strict=True)
    ]
    return pd.concat(frames, axis=1, sort=True)


def _stack(parts: list[Part]) -> tuple[Array, list[Hashable]]:
    if all(part.columns == parts[0].columns for part in parts):
        return np.vstack([part.values for part in parts]), list(parts[0].columns)
    names = list(dict.fromkeys(name for part in parts for name in part.columns))
    blocks = [np.full((len(part.values), len(names)), np.nan) for part in parts]
    for block, part in zip(blocks, parts, strict=True):
        block[:, [names.index(name) for name in part.columns]] = part.values
    return np.vstack(blocks), names


def _same_rows(parts: list[Part], others: list[Part]) -> bool:
    return len(parts) == len(others) and all(
        a.history.key.row == b.history.key.row
        and a.history.grid is b.history.grid
        and np.array_equal(a.history.start + a.positions, b.history.start + b.positions)
        for a, b in zip(parts, others, strict=True)
    )


def _index(parts: list[Part], level_names: Sequence[Hashable]) -> pd.Index:
    first, *others = (
        grid.stamps(np.concatenate([p.history.start + p.positions for p in run]))
        for grid, run in groupby(parts, lambda part: part.history.grid)
    )
    stamps = first.append(others) if others else first
    if not level_names:
        return stamps
    labels = pd.Index([part.history.key.row for part in parts])
    if labels.nlevels == 1:  # in the order of the data, as pandas.concat has it
        labels = pd.MultiIndex([labels], [np.arange(len(labels))])
    labels = labels.repeat([len(part.positions) for part in parts])
    codes, level = stamps.factorize(sort=True)
    names = [*level_names, stamps.name]
    return pd.MultiIndex([*labels.levels, level], [*labels.codes, codes], names=names)
