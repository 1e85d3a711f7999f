"""Draw the counterparts of Figs 4 to 7 of Gautier et al. (2000), and the leaves after a cut.

    lightcanopy run examples/clover-paper.toml
    lightcanopy run examples/cutting.toml
    python examples/clover_figures.py clover-paper-results cutting-results docs/models

prints the figures that docs/models/clover.md quotes, and saves its pictures in docs.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import lightcanopy as lc

FAR_RED = ["High R/FR", "Low R/FR"]
SHADES = ["Chamber control", "Neutral shade", "Green shade"]
BRANCHING = {
    "delay": "branching delay",
    "primary": "primary branches",
    "total": "all branches",
}
SIZES = {
    "petiole_cm": "petiole, cm",
    "leaf_area_cm2": "leaf area, cm²",
    "internode_cm": "internode, cm",
}
LEAVES = {
    "leaf_area_cm2": "Full-grown leaf, cm²",
    "petiole_cm": "Its petiole, cm",
    "par": "The PAR that set its size",
}
CUT = 12  # as in cutting.toml


def tables_of(folder: str | Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every run's branching at each phyllochron, and its phytomers."""
    experiment = lc.load_experiment(folder)
    courses, organs = [], []
    for row in experiment.runs.query("finished").to_dict("records"):
        run = lc.load_run(experiment.folder / row["folder"])
        labels = {"treatment": row["treatment"], "seed": row["seed"]}
        courses.append(branching(run).assign(**labels))
        organs.append(phytomers_of(run).assign(**labels))
    return pd.concat(courses), pd.concat(organs)


def branching(run: lc.Run) -> pd.DataFrame:
    assert run.axes is not None
    end, emergence = run.steps["time"].iloc[-1], run.settings["parameters"]["emergence"]
    steps = run.steps[(run.steps["time"] % 1 == 0) & (run.steps["axes"] > 0)]
    appeared = end - run.axes.query("order == 1")["age"].to_numpy() + emergence
    return pd.DataFrame(
        {
            "time": steps["time"],
            "delay": steps["counted_branching_delay"],
            "primary": (appeared <= steps[["time"]].to_numpy() + 1e-6).sum(axis=1),
            "total": steps["axes"] - 1,
        }
    )


def phytomers_of(run: lc.Run) -> pd.DataFrame:
    """Those that have emerged. A leaf that was cut or that starved has no size here."""
    assert run.phytomers is not None
    p, end = run.settings["parameters"], run.steps["time"].iloc[-1]
    table = run.phytomers[run.phytomers["age"] >= p["emergence"]].copy()
    table.loc[~table["leaf"].isin(["living", "senesced"]), list(LEAVES)] = np.nan
    table = table.assign(
        phytomer=table["position"] + 1,
        grown=table["age"] >= p["petiole_end"],
        set_at=np.ceil(end - table["age"] + p["lamina_start"] - 1e-6) - 0.5,
    )
    return pd.DataFrame(table)


def comparable(organs: pd.DataFrame) -> pd.DataFrame:
    """Full-grown leaves that no cut has selected, less each axis's first two, which are small."""
    unselected = f"treatment == 'Uncut' or (treatment == 'Cut once' and set_at > {CUT})"
    return organs.query(f"grown and position >= 2 and ({unselected})")


def draw(panel: Axes, table: pd.DataFrame, names: list[str], x: str, y: str, title: str) -> None:
    """Means over the seeds, with their standard errors."""
    for name in names:
        seeds = table[table["treatment"] == name].groupby([x, "seed"])[y].mean().dropna()
        points = seeds.groupby(x).agg(["mean", "sem"]).dropna()
        look: Any = {"marker": "o", "markersize": 3, "linestyle": "-" if name == names[0] else "--"}
        panel.errorbar(points.index, points["mean"], points["sem"], label=name, **look)
    across = {"time": "Phyllochrons", "phytomer": "Phytomer of the main stolon"}
    panel.set(xlabel=across.get(x, "Time at which the size was set"), ylim=0)
    panel.locator_params(axis="x", integer=True, steps=[1, 2, 5])
    panel.set_title(title, loc="left", fontsize=10)
    panel.spines[["top", "right"]].set_visible(False)


def paper_figure(courses: pd.DataFrame, organs: pd.DataFrame) -> Figure:
    page = Figure(figsize=(10, 10), layout="constrained")
    rows, main = page.subplots(4, 3), organs.query("order == 0")
    figures: list[tuple[int, pd.DataFrame, list[str], str, dict[str, str]]] = [
        (4, courses, FAR_RED, "time", BRANCHING),
        (5, courses, SHADES, "time", {"primary": BRANCHING["primary"]}),
        (6, main, FAR_RED, "phytomer", SIZES),
        (7, main.query("grown"), SHADES, "phytomer", SIZES),
    ]
    for row, (number, table, names, x, titles) in zip(rows, figures, strict=True):
        for panel, letter, (y, title) in zip(row, "ABC", titles.items(), strict=False):
            draw(panel, table, names, x, y, f"Fig. {number}{letter * (len(titles) > 1)}: {title}")
        row[0].legend(frameon=False, fontsize=9)
        for panel in row[len(titles) :]:
            panel.remove()
    return page


def cutting_figure(leaves: pd.DataFrame) -> Figure:
    page = Figure(figsize=(10, 3.2), layout="constrained")
    for panel, (y, title) in zip(page.subplots(1, 3), LEAVES.items(), strict=True):
        draw(panel, leaves, ["Uncut", "Cut once"], "set_at", y, title)
        panel.axvline(CUT, color="grey", linestyle=":")
    page.axes[0].legend(loc="lower left", frameon=False, fontsize=9)
    return page


def table(rows: pd.DataFrame, columns: Any) -> str:
    """Each treatment's mean, and the standard error between its seeds."""
    seeds = rows.groupby(["treatment", "seed"], sort=False)[list(columns)].mean()
    mean, error = (seeds.groupby("treatment", sort=False).agg(how) for how in ("mean", "sem"))
    return (mean.map("{:.2f} ± ".format) + error.map("{:.2f}".format)).to_string()


def main(paper: str, cutting: str, place: str) -> None:
    (courses, organs), (_, cut) = tables_of(paper), tables_of(cutting)
    paper_figure(courses, organs).savefig(Path(place) / "clover_treatments.png", dpi=75)
    leaves, stolon = comparable(cut), organs.query("order == 0")
    cutting_figure(leaves).savefig(Path(place) / "clover_cutting.png", dpi=90)
    for title, (rows, columns) in {
        "At 13 phyllochrons": (courses.query("time == 13"), BRANCHING),
        "Phytomers 3 to 7": (stolon.query("3 <= phytomer <= 7"), SIZES),
        "Phytomer 9": (stolon.query("phytomer == 9"), SIZES),
        "Set in the phyllochron before the cut": (leaves.query(f"set_at == {CUT - 0.5}"), LEAVES),
        "Set in the first after it": (leaves.query(f"set_at == {CUT + 0.5}"), LEAVES),
        "Set in the second": (leaves.query(f"set_at == {CUT + 1.5}"), LEAVES),
    }.items():
        print(title, table(rows, columns), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
