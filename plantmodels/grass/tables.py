"""axes.csv and phytomers.csv."""

from typing import Any

import numpy as np
import pandas as pd

from plantmodels.grass.blades import Outline
from plantmodels.grass.clock import Clock
from plantmodels.grass.light import days_dose
from plantmodels.grass.organs import Apex, Blade, Culm, Ear, Internode, Node, Sheath
from plantmodels.lsystem import Batch, Stand

_AXIS = ["plant", "axis"]
_PLACE = [*_AXIS, "order", "position"]


def tabulate(stand: Stand, clock: Clock, outline: Outline) -> tuple[pd.DataFrame, pd.DataFrame]:
    nodes, culms = stand.modules(Node), stand.modules(Culm)
    internodes, ears = (_organ(stand.modules(k), k.__name__, clock) for k in (Internode, Ear))
    phytomers = _frame(nodes, age=stand.time - nodes.day)
    for organs in (
        _blades(stand.modules(Blade), clock, outline),
        _organ(stand.modules(Sheath), "Sheath", clock),
        internodes,
    ):
        phytomers = phytomers.merge(organs, on=_PLACE, how="left", validate="1:1")
    for suffix, add in (("", np.add), ("_stderr", np.hypot)):
        parts = [f"{name}_absorbed_mol{suffix}" for name in ("blade", "sheath", "internode")]
        phytomers[f"absorbed_par_mol{suffix}"] = add.reduce(phytomers[parts].to_numpy(), axis=1)
    sizes = [name for name in phytomers.columns if "absorbed" not in name]
    phytomers = phytomers[[*sizes, *phytomers.columns.drop(sizes)]]

    peduncles = ears[_PLACE].merge(internodes).rename(columns=_as_peduncle)
    tops = peduncles.merge(ears).drop(columns=["order", "position"])
    totals = phytomers.groupby(_AXIS).agg(
        age=("age", "max"), phytomers=("position", "size"), length_cm=("internode_cm", "sum")
    )
    axes = (
        _frame(culms, parent_axis=culms.parent, tilt=culms.tilt)
        .rename(columns={"position": "parent_position"})
        .join(totals, on=_AXIS, how="inner")
        .merge(tops, on=_AXIS, how="left")
        .fillna(0)
    )
    axes["length_cm"] += axes["peduncle_cm"]
    axes["apex_alive"] = _index(axes).isin(_uncut_axes(stand))
    return _numbered(axes, phytomers)


def _frame(modules: Batch, **columns: Any) -> pd.DataFrame:
    return pd.DataFrame({name: getattr(modules, name) for name in _PLACE} | columns)


def _organ(organ: Batch, kind: str, clock: Clock) -> pd.DataFrame:
    dose, variance = days_dose(organ, clock)
    columns = {
        "cm": _in_cm(clock.length(organ)),
        "absorbed_par": organ.absorbed_par,
        "absorbed_par_stderr": organ.absorbed_par_stderr,
        "absorbed_mol": organ.dose + dose,
        "absorbed_mol_stderr": np.sqrt(organ.dose_variance + variance),
    }
    return _frame(organ, **{f"{kind.lower()}_{name}": each for name, each in columns.items()})


def _blades(b: Batch, clock: Clock, outline: Outline) -> pd.DataFrame:
    length, green = clock.length(b), clock.green(b)
    return _organ(b, "Blade", clock).assign(
        blade_width_cm=_in_cm(
            b.width * (length > 0) * outline.laid_over(length, b.final) / b.final
        ),
        blade_area_cm2=1e4 * outline.area(length, b),
        blade_cut_cm=_in_cm(np.minimum(b.lost, length)),
        leaf=np.select(
            [b.lost >= b.final, (green == 0) & (length > 0), b.drawn_area == 0, green < 1],
            ["cut", "senesced", "hidden", "senescing"],
            "living",
        ),
    )


def _in_cm(metres: Any) -> Any:
    return np.round(100 * metres, 9)


def _as_peduncle(column: str) -> str:
    return column.replace("internode", "peduncle")


def _index(table: pd.DataFrame, axis: str = "axis") -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(table[["plant", axis]])


def _uncut_axes(stand: Stand) -> pd.MultiIndex:
    ears = stand.modules(Ear)
    return _index(pd.concat([_frame(stand.modules(Apex)), _frame(ears)[np.isinf(ears.stop)]]))


def _numbered(axes: pd.DataFrame, phytomers: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both tables, with each plant's axes counted from 0 in order of age instead of by key."""
    number = axes.groupby("plant").cumcount().set_axis(_index(axes))
    parent = np.where(axes["order"] > 0, number.reindex(_index(axes, "parent_axis")), -1)
    axes = axes.assign(axis=number.to_numpy(), parent_axis=parent)
    phytomers = phytomers.assign(axis=number.reindex(_index(phytomers)).to_numpy())
    return (
        axes.sort_values(_AXIS, ignore_index=True),
        phytomers.sort_values(_PLACE, ignore_index=True),
    )
