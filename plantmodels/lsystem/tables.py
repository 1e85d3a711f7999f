"""Tables of any stand's branches and modules."""

import numpy as np
import pandas as pd

from plantmodels.lsystem import structure
from plantmodels.lsystem.modules import Column
from plantmodels.lsystem.stand import Stand


def tabulate(stand: Stand) -> tuple[pd.DataFrame, pd.DataFrame]:
    """An axis is a pair of brackets. Both tables are in the order of the word."""
    word, drawn = stand._word, stand.draw()
    opens = (word.kinds == structure.OPEN) | (word.kinds == structure.PLANT)
    depth = np.cumsum(opens.astype(np.int64) - (word.kinds == structure.CLOSE))
    starts = np.flatnonzero(opens)
    plant = np.cumsum(word.kinds[starts] == structure.PLANT) - 1
    number = np.arange(len(starts)) - np.searchsorted(plant, plant)

    def axis_of(entries: Column, level: Column) -> Column:
        """The last that opened at that depth before each entry."""
        rank = depth[starts] * len(depth) + starts
        order = np.argsort(rank)
        found: Column = order[np.searchsorted(rank[order], level * len(depth) + entries) - 1]
        return found

    entries = np.flatnonzero(word.kinds >= structure.FIRST_MODULE)
    axis = axis_of(entries, depth[entries])
    area = np.bincount(drawn._owner, drawn._areas(slice(None)), len(word.kinds))
    modules = pd.DataFrame(
        {
            "plant": plant[axis],
            "axis": number[axis],
            "order": depth[entries] - 1,
            "position": pd.Series(axis).groupby(axis).cumcount().to_numpy(),
            "drawn_area_cm2": 1e4 * area[entries],
        },
        index=entries,
    )
    taken = {*modules.columns, "module", "species"}
    own = [
        pd.DataFrame(
            {"module": kind.__name__, "key": table.columns["key"]}
            | {"own_" * (name in taken) + name: table.columns[name] for name in kind._fields},
            index=word.places[kind],
        )
        for kind, table in word.tables.items()
        if len(table)
    ]
    order = depth[starts] - 1
    axes = pd.DataFrame(
        {
            "plant": plant,
            "axis": number,
            "order": order,
            "parent_axis": np.where(order > 0, number[axis_of(starts, order)], -1),
            "modules": np.bincount(axis, minlength=len(starts)),
            "drawn_area_cm2": np.bincount(axis, modules["drawn_area_cm2"], len(starts)),
        }
    )
    return axes, (modules.join(pd.concat(own)) if own else modules).reset_index(drop=True)
