"""Repeat the simulations of Gautier et al. (2000), Figures 8 to 10, over eight seeds.

    python examples/clover_paper.py docs/models/clover_paper.png

prints the table of docs/models/clover.md and draws its figure, in about four minutes.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

import lightcanopy as lc

SEEDS = range(8)
TREATMENTS: dict[str, dict[str, Any]] = {
    "Full light": {},
    "No self-shading": {"light": "fixed"},
    "Green shade": {"par": 150, "r_fr": 0.1},
    "200 rays": {"rays": 200},
}
COURSES = {
    "mean_leaf_area_cm2": "Fig. 8A: leaf area, cm²",
    "mean_internode_cm": "Fig. 8B: internode, cm",
    "mean_branching_delay": "Fig. 8C: branching delay",
    "mean_leaf_height_cm": "Fig. 10: leaf height, cm",
}

Runs = dict[str, list[lc.Run]]


def simulate() -> Runs:
    return {
        name: [lc.grow("clover", seed=seed, progress=False, **options) for seed in SEEDS]
        for name, options in TREATMENTS.items()
    }


def corners(run: lc.Run, organ: str) -> np.ndarray:
    assert run.mesh is not None
    return np.asarray(run.mesh.vertices[run.mesh.faces[run.mesh.organ == organ]])


def elongation(run: lc.Run, organ: str) -> float:
    """The extent of those organs along the main stolon's first heading, over that across it."""
    length, width, _ = np.ptp(corners(run, organ), axis=(0, 1))
    return float(length / width)


def final_figures(runs: list[lc.Run]) -> pd.DataFrame:
    """A row for each seed."""
    last = pd.DataFrame([run.steps.iloc[-1] for run in runs]).reset_index(drop=True)
    return last[[*COURSES, "leaves", "leaf_area_cm2", "axes"]].assign(
        stolon_elongation=[elongation(run, "Internode") for run in runs],
        leaf_elongation=[elongation(run, "Lamina") for run in runs],
    )


def table(runs: Runs) -> str:
    finals = [final_figures(each) for each in runs.values()]
    lines = [f"| | {' | '.join(runs)} |", "|---" * (len(runs) + 1) + "|"]
    for name in map(str, finals[0]):
        digits = 0 if finals[0][name].mean() > 30 else 2
        cells = (
            f"{f[name].mean():.{digits}f} ± {float(f[name].std()) / len(f) ** 0.5:.{digits}f}"
            for f in finals
        )
        lines.append(f"| `{name}` | {' | '.join(cells)} |")
    return "\n".join(lines)


def figure(runs: Runs) -> Figure:
    page = Figure(figsize=(11, 7.5), layout="constrained")
    upper, lower = np.ravel(np.asarray(page.subfigures(2, height_ratios=[1, 1.7])))
    for panel, (column, title) in zip(upper.subplots(1, 4), COURSES.items(), strict=True):
        for name, each in runs.items():
            course = pd.concat([run.steps.set_index("time")[column] for run in each], axis=1)
            mean, error = course.mean(axis=1), course.sem(axis=1)
            panel.plot(mean, label=name, linestyle=":" if "rays" in name else "-")
            panel.fill_between(mean.index, mean - error, mean + error, alpha=0.25)
        panel.set(title=title, xlabel="Phyllochrons", xlim=(0, 19), ylim=0)
    upper.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    panels = lower.subplots(1, 2, sharex=True, sharey=True)
    for panel, name in zip(panels, ("Full light", "Green shade"), strict=True):
        for organ, colour, edge in (("Lamina", "#3c9c3c30", "none"), ("Internode", "none", "#543")):
            outlines = 100 * corners(runs[name][0], organ)[..., :2]
            panel.add_collection(
                PolyCollection(list(outlines), facecolor=colour, edgecolor=edge, linewidth=0.3)
            )
        panel.set(title=f"Fig. 9: {name.lower()}, from above", xlabel="cm", aspect=1)
        panel.autoscale_view()
    return page


if __name__ == "__main__":
    results = simulate()
    print(table(results))
    figure(results).savefig(sys.argv[1] if len(sys.argv) > 1 else "clover_paper.png", dpi=90)
