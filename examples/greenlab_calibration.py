"""Calibrate GreenLab on a tree whose parameters are known, and on the measured maize.

    python examples/greenlab_calibration.py FOLDER

writes masses.csv and counts.csv there, which show the two formats, and prints the tables of
docs/models/greenlab.md.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import lightcanopy as lc

WRONG_START: dict[str, float] = {
    "mu": 600,
    "sp": 20,
    "internode.sink": 1,
    "root_sink_per_leaf": 0.1,
    "cambium_sink": 0.5,
}
MEASURED_MAIZE = {"blade": 288, "petiole": 202, "internode": 453, "fruit": 895, "flower": 29}
"""In g at cycle 33, from the set maize2000-3stages of GreenScilab 0.9."""


def weigh(run: lc.Run, harvests: list[int], noise: float, seed: int) -> pd.DataFrame:
    """Whole compartments at each harvest, and at the end one organ of each age and cycle."""
    assert run.phytomers is not None
    organs = ["blade_g", "petiole_g", "internode_g", "fruit_g"]
    steps = run.steps[run.steps["time"].isin(harvests)].rename(columns={"time": "cycle"})
    whole = steps.melt("cycle", [*organs, "ring_g", "root_g"], "organ", "mass_g")
    kinds = ["formed", "physiological_age"]
    single = run.phytomers.drop_duplicates(kinds).melt(kinds, organs, "organ", "mass_g")
    table = pd.concat([whole, single.assign(cycle=run.settings["until"])]).query("mass_g > 0")
    errors = np.random.default_rng(seed).normal(0, noise, len(table))
    return table.assign(
        organ=table["organ"].str.removesuffix("_g"), mass_g=table["mass_g"] * np.exp(errors)
    ).convert_dtypes()


def count(run: lc.Run) -> pd.DataFrame:
    """What one growth unit of each age and cycle holds."""
    assert run.phytomers is not None
    assert run.axes is not None
    borne = run.axes.groupby(["parent_axis", "parent_position"]).size().rename("branches")
    phytomers = run.phytomers.join(borne, on=["axis", "position"])
    kinds = ["formed", "physiological_age"]
    units = phytomers[phytomers["axis"] == phytomers.groupby(kinds)["axis"].transform("min")]
    zones = units.groupby([*kinds, "bud_age"])["branches"]
    sizes, branches = (each.unstack(fill_value=0) for each in (zones.size(), zones.sum()))
    columns: dict[str, Any] = {f"phytomers_{age or 'bare'}": sizes[age] for age in sizes}
    # The last cycle's buds have not opened yet.
    opened = branches[branches.index.get_level_values("formed") < run.settings["until"]]
    columns |= {f"branches_{age}": opened[age] for age in opened if age}
    columns["fruits"] = units.groupby(kinds)["fruits"].sum()
    ended = run.axes[~run.axes["apex_alive"]]
    columns["life_span"] = ended.groupby(kinds)["growth_units"].first()
    table = pd.DataFrame(columns).reset_index().rename(columns={"formed": "cycle"})
    return table.convert_dtypes()


def wrong_start(true: dict[str, Any]) -> dict[str, float]:
    """`WRONG_START`, and every slope of the feedback at half its true value."""
    flat = pd.json_normalize(true).iloc[0]
    slopes = {str(name): each for name, each in flat.items() if str(name).endswith("_slope")}
    return WRONG_START | {name: slope / 2 for name, slope in slopes.items() if slope}


def recover_the_tree(folder: Path, until: int) -> None:
    run = lc.grow("greenlab", until=until, frames=1, progress=False)
    harvests = [until // 4, until // 2, 3 * until // 4, until]
    weigh(run, harvests, 0.1, 0).to_csv(folder / "masses.csv", index=False, float_format="%.4g")
    count(run).to_csv(folder / "counts.csv", index=False)
    start = wrong_start(run.settings["parameters"])
    fit = lc.calibrate(folder / "masses.csv", counts=folder / "counts.csv", parameters=start)
    true = pd.json_normalize(run.settings["parameters"]).iloc[0]
    print(fit.estimates.assign(true=true).to_string(float_format="{:.4g}".format))
    print(*fit.summary().splitlines()[-3:], sep="\n")


def compare_the_maize() -> None:
    end = lc.grow("greenlab", preset="maize", geometry=False, progress=False).steps.iloc[-1]
    table = pd.DataFrame({"measured": MEASURED_MAIZE})
    table["model"] = [end[f"{organ}_g"] for organ in table.index]
    table.loc["all"] = table.sum()
    print(table.assign(percent=100 * (table["model"] / table["measured"] - 1)).round(1))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="a younger tree")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    recover_the_tree(options.folder, 8 if options.quick else 20)
    compare_the_maize()
