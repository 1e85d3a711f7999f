"""What a botanist would measure on the clover: the tables of a run."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from plantmodels.clover import sizes
from plantmodels.clover.organs import Apex, Bud, Internode, Leaf
from plantmodels.clover.parameters import Parameters
from plantmodels.clover.sizes import reached
from plantmodels.lsystem import Batch, Module, Stand

if TYPE_CHECKING:
    import pandas as pd

_PLACE = ["plant", "axis", "position"]


def measure(stand: Stand, p: Parameters) -> dict[str, float]:
    """Counts and areas are totals for the stand."""
    internodes, leaves = stand.modules(Internode), stand.modules(Leaf)
    # Buds that have branched count too, or those with long delays would be over-represented.
    buds = [stand.modules(Bud, removed=gone) for gone in (False, True)]
    delays = np.concatenate([each.delay[each.released] for each in buds])
    emerged, visible = reached(internodes.t, p.emergence), sizes.has_emerged(leaves, p)
    area = sizes.lamina_area_cm2(leaves, p) * visible
    full_grown = leaves.growing & reached(leaves.t - leaves.lag, p.lamina_end)
    return {
        "axes": np.count_nonzero(emerged & (internodes.position == 0)),
        "phytomers": np.count_nonzero(emerged),
        "leaves": np.count_nonzero(visible),
        "leaf_area_cm2": area.sum(),
        "mean_leaf_height_cm": _mean(100 * leaves.z, area),
        "mean_leaf_area_cm2": _mean(area, full_grown),
        "mean_internode_cm": _mean(internodes.final_cm, reached(internodes.t, p.internode_end)),
        "mean_branching_delay": _mean(delays, np.ones(len(delays))),
        "counted_branching_delay": _unbranched_at_the_tip(internodes, emerged),
    }


def harvest(stand: Stand, p: Parameters) -> dict[str, float]:
    """All that has been cut so far."""
    gone = stand.modules(Leaf, removed=True)
    cut = _fate(gone, p) == "cut"
    return {"cut_leaf_area_cm2": sizes.lamina_area_cm2(gone, p)[cut].sum()}


def _fate(gone: Batch, p: Parameters) -> Any:
    senesced = reached(gone.t + p.dt, p.senescence)
    return np.select([~gone.growing, senesced], ["aborted", "senesced"], "cut")


def _mean(values: Any, weights: Any) -> float:
    return float((values * weights).sum() / weights.sum()) if weights.any() else np.nan


def _unbranched_at_the_tip(internodes: Batch, emerged: Any) -> float:
    """The main stolon's emerged phytomers beyond its last emerged branch, averaged over plants."""
    on_main = emerged & (internodes.order == 0)
    starts_branch = emerged & (internodes.order == 1) & (internodes.position == 0)
    plants, counts = np.unique(internodes.plant[on_main], return_counts=True)
    branched = np.zeros(len(plants), int)
    owners = np.searchsorted(plants, internodes.plant[starts_branch])
    np.maximum.at(branched, owners, internodes.base[starts_branch] + 1)
    return float(np.mean(counts - branched)) if len(plants) else np.nan


def tabulate(stand: Stand, p: Parameters) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """A row for each axis, and one for each phytomer ever formed."""
    import pandas as pd

    def frame(batch: Batch, **columns: Any) -> pd.DataFrame:
        return pd.DataFrame({name: getattr(batch, name) for name in _PLACE} | columns)

    def ever(kind: type[Module], describe: Callable[[Batch, bool], pd.DataFrame]) -> pd.DataFrame:
        return pd.concat(
            [describe(stand.modules(kind, removed=gone), gone) for gone in (False, True)]
        )

    def leaf(k: Batch, gone: bool) -> pd.DataFrame:
        return frame(
            k,
            petiole_cm=sizes.petiole_length_cm(k, p),
            leaf_area_cm2=sizes.lamina_area_cm2(k, p),
            leaf_height_cm=100 * k.z * sizes.has_emerged(k, p),
            par=k.par,
            r_fr=k.r_fr,
            tropism=k.tropism,
            leaf=_fate(k, p) if gone else np.where(sizes.has_emerged(k, p), "living", "hidden"),
        )

    def bud(b: Batch, gone: bool) -> pd.DataFrame:
        state = np.where(b.released, "branch", "dead") if gone else np.full(len(b), "dormant")
        return frame(b, branching_delay=b.delay, bud=state, key=b.key)

    i, buds = stand.modules(Internode), ever(Bud, bud)
    phytomers = frame(
        i,
        order=i.order,
        age=np.abs(i.t.round(9)),
        internode_cm=sizes.internode_length_cm(i, p),
        apex_par=i.par,
        apex_r_fr=i.r_fr,
    )
    for organs in (ever(Leaf, leaf), buds.drop(columns="key")):
        phytomers = phytomers.merge(organs, on=_PLACE, how="left", validate="1:1")
    return _with_numbered_axes(stand, phytomers, buds, p)


def _with_numbered_axes(
    stand: Stand, phytomers: "pd.DataFrame", buds: "pd.DataFrame", p: Parameters
) -> tuple["pd.DataFrame", "pd.DataFrame"]:
    """Both tables, with each plant's axes counted from 0 in order of age instead of by key."""
    import pandas as pd

    axes = (
        phytomers.assign(emerged=reached(phytomers["age"], p.emergence))
        .groupby(["plant", "axis"], as_index=False)
        .agg(
            order=("order", "first"),
            age=("age", "max"),
            phytomers=("position", "size"),
            emerged_phytomers=("emerged", "sum"),
            length_cm=("internode_cm", "sum"),
        )
        .sort_values(["plant", "age", "order", "axis"], ascending=[True, False, True, True])
    )
    number = axes.groupby("plant").cumcount().set_axis(pd.MultiIndex.from_frame(axes[_PLACE[:2]]))

    def numbered(table: pd.DataFrame) -> Any:
        return number.reindex(pd.MultiIndex.from_frame(table[_PLACE[:2]]), fill_value=-1).to_numpy()

    bearers = pd.DataFrame(
        {"parent_axis": numbered(buds), "parent_position": buds["position"].to_numpy()},
        index=buds["key"].to_numpy(),
    ).reindex(axes["axis"], fill_value=-1)
    apices = stand.modules(Apex)
    alive = number.index.isin(pd.MultiIndex.from_arrays([apices.plant, apices.axis]))
    axes = axes.assign(axis=number.to_numpy(), apex_alive=alive)
    axes[bearers.columns] = bearers.to_numpy()

    first = ["plant", "axis", "order", "position", "age", "internode_cm"]
    last = ["apex_par", "apex_r_fr", "leaf", "bud"]
    columns = [*first, *(name for name in phytomers if name not in first + last), *last]
    phytomers = phytomers.assign(axis=numbered(phytomers)).sort_values(_PLACE)[columns]
    return axes.reset_index(drop=True), phytomers.reset_index(drop=True)
