"""Draw the counterparts of Figs 4 to 7 of Gautier et al. (2000), and the leaves after a cut.

    lightcanopy run examples/clover-paper.toml
    lightcanopy run examples/cutting.toml
    python examples/clover_figures.py clover-paper-results cutting-results docs

prints the figures that docs/clover.md quotes, and saves its pictures in docs.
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
SENSING_AGE = 5.5  # at which a leaf's size is set


def tables_of(folder: str | Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every run's branching at each phyllochron, and its organs that are full-grown."""
    experiment = lc.load_experiment(folder)
    courses, organs = [], []
    for row in experiment.runs.query("finished").to_dict("records"):
        run = lc.load_run(experiment.folder / row["folder"])
        labels = {"treatment": row["treatment"], "seed": row["seed"]}
        courses.append(branching(run).assign(**labels))
        organs.append(full_grown(run).assign(**labels))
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


def full_grown(run: lc.Run) -> pd.DataFrame:
    """A leaf that was cut or that starved has no size here."""
    assert run.phytomers is not None
    p, table = run.settings["parameters"], run.phytomers.copy()
    whole = table["leaf"].isin(["living", "senesced"])
    for column, organ in zip(SIZES, ("petiole", "lamina", "internode"), strict=True):
        grown = (table["age"] >= p[f"{organ}_end"]) & (whole | (organ == "internode"))
        table[column] = table[column].where(grown)
    table["set_at"] = np.floor(run.steps["time"].iloc[-1] - table["age"] + SENSING_AGE) + 0.5
    table["par"] = table["par"].where(table["leaf_area_cm2"].notna())
    return table.assign(phytomer=table["position"] + 1)


def draw(panel: Axes, table: pd.DataFrame, names: list[str], x: str, y: str, title: str) -> None:
    """Means over the seeds, with their standard errors."""
    for name in names:
        seeds = table[table["treatment"] == name].groupby([x, "seed"])[y].mean().dropna()
        mean, error = seeds.groupby(x).mean(), seeds.groupby(x).sem()
        panel.errorbar(mean.index, mean, error, marker="o", markersize=3, label=name)
    across = {"time": "Phyllochrons", "phytomer": "Phytomer of the main stolon"}
    panel.set(xlabel=across.get(x, "Time at which the size was set"), ylim=0)
    panel.set_title(title, loc="left", fontsize=10)
    panel.spines[["top", "right"]].set_visible(False)


def paper_figure(courses: pd.DataFrame, organs: pd.DataFrame) -> Figure:
    page = Figure(figsize=(10, 10), layout="constrained")
    rows, main = page.subplots(4, 3), organs.query("order == 0")
    figures: list[tuple[int, pd.DataFrame, list[str], str, dict[str, str]]] = [
        (4, courses, FAR_RED, "time", BRANCHING),
        (5, courses, SHADES, "time", {"primary": BRANCHING["primary"]}),
        (6, main, FAR_RED, "phytomer", SIZES),
        (7, main, SHADES, "phytomer", SIZES),
    ]
    for row, (number, table, names, x, titles) in zip(rows, figures, strict=True):
        for panel, letter, (y, title) in zip(row, "ABC", titles.items(), strict=False):
            draw(panel, table, names, x, y, f"Fig. {number}{letter * (len(titles) > 1)}: {title}")
        row[0].legend(frameon=False, fontsize=9)
        for panel in row[len(titles) :]:
            panel.remove()
    return page


def cutting_figure(organs: pd.DataFrame) -> Figure:
    """An axis's first two leaves are left out, since the model makes them smaller in any light."""
    page, later = Figure(figsize=(10, 3.2), layout="constrained"), organs.query("position >= 2")
    titles = {"leaf_area_cm2": "Full-grown leaf, cm²", "petiole_cm": "Its petiole, cm"}
    titles["par"] = "The PAR that set its size"
    for panel, (y, title) in zip(page.subplots(1, 3), titles.items(), strict=True):
        draw(panel, later, list(later["treatment"].unique()), "set_at", y, title)
    page.axes[0].legend(frameon=False, fontsize=9)
    return page


def table(rows: pd.DataFrame, columns: Any) -> str:
    """Each treatment's mean, and the standard error between its seeds."""
    seeds = rows.groupby(["treatment", "seed"], sort=False)[list(columns)].mean()
    mean, error = (seeds.groupby("treatment", sort=False).agg(how) for how in ("mean", "sem"))
    return (mean.map("{:.2f} ± ".format) + error.map("{:.2f}".format)).to_string()


def main(paper: str, cutting: str, place: str) -> None:
    (courses, organs), (_, cut) = tables_of(paper), tables_of(cutting)
    paper_figure(courses, organs).savefig(Path(place) / "clover_treatments.png", dpi=75)
    cutting_figure(cut).savefig(Path(place) / "clover_cutting.png", dpi=90)
    print("At 13 phyllochrons", table(courses.query("time == 13"), BRANCHING), sep="\n")
    for span in ("3 <= phytomer <= 8", "phytomer >= 9"):
        print(span, table(organs.query(f"order == 0 and {span}"), SIZES), sep="\n")
    after = cut.query("position >= 2 and 12 < set_at < 15")
    print("Set in the 3 phyllochrons after the cut", table(after, [*SIZES, "par"]), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    main(*sys.argv[1:])
