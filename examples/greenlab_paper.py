"""Repeat the simulations of Mathieu et al. (2009), Figures 2 to 7.

    python examples/greenlab_paper.py docs/models

prints the figures of docs/models/greenlab.md and draws its two pictures, in about two minutes.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import lightcanopy as lc
from lightcanopy.viewer.pictures import Model
from plantmodels.greenlab import SPECIES

RHYTHMIC: dict[str, Any] = {
    "age1.zone2.alpha": -20,
    "age1.zone2.alpha_slope": 1.2,
    "age2.gamma_slope": 0.2,
}
"""Boughs that need a high Q/D to start, and die sooner."""
PORTRAITS: dict[str, dict[str, Any]] = {
    "tree": {},
    "tree, e_par=0.5": {"parameters": {"e_par": 0.5}},
    "pine": {"preset": "pine"},
    "sympodial": {"preset": "sympodial", "until": 8},
    "sympodial, feedback=false": {
        "preset": "sympodial",
        "until": 8,
        "parameters": {"feedback": False},
    },
    "maize at cycle 22": {"preset": "maize", "until": 22},
}


def grow(**options: Any) -> lc.Run:
    return lc.grow("greenlab", frames=1, progress=False, **options)


def course(preset: str = "tree", until: int | None = None, **parameters: Any) -> pd.DataFrame:
    run = grow(preset=preset, until=until, parameters=parameters, geometry=False)
    return run.steps.set_index("time")[1:]


def leaf_size(panel: Axes) -> None:
    for name, feedback in (("with feedback", True), ("without", False)):
        leaf = course("sympodial", 14, feedback=feedback)["mean_leaf_area_cm2"]
        panel.semilogy(leaf, label=name)
        print(f"Fig. 2, {name}: leaves of {leaf[6]:.3g} cm² in cycle 6 and {leaf[14]:.3g} in 14")
    panel.set(title="Fig. 2: one leaf, cm²")


def branches(panel: Axes) -> None:
    for feedback, style in ((True, "-"), (False, ":")):
        for e_par in (1, 0.5):
            end = (steps := course(e_par=e_par, feedback=feedback)).iloc[-1]
            name = f"e_par {e_par}" + ", no feedback" * (not feedback)
            panel.plot(steps["axes"], style, label=name)
            print(f"Fig. 3, {name}: {end['axes']:.0f} axes, {end['mean_leaf_area_cm2']:.2g} cm²")
    panel.set(title="Fig. 3: axes", yscale="log")


def life_spans(panel: Axes, until: int) -> None:
    axes = grow(preset="pine", until=until).axes
    assert axes is not None
    spans = axes[axes["order"] == 1].groupby("formed")["life_span"].first()
    panel.plot(spans, "o-", markersize=3, label="pine")
    panel.set(title="Fig. 4: life span of a new branch", ylim=0)
    print("Fig. 4:", spans.tolist())


def unit_lengths(panel: Axes, until: int) -> None:
    for e_par in (0.5, 1, 2):
        phytomers = grow(until=until, parameters={"e_par": e_par}).phytomers
        assert phytomers is not None
        trunk = phytomers[phytomers["order"] == 0]
        panel.plot(sizes := trunk.groupby("formed").size(), label=f"e_par {e_par}")
        height = trunk["internode_cm"].sum() / 100
        print(f"Fig. 5, e_par {e_par}: at most {sizes.max()} phytomers; {height:.1f} m")
    panel.set(title="Fig. 5: phytomers a trunk unit", ylim=0)


def oscillation(panel: Axes) -> None:
    panel.plot(course(until=45, **RHYTHMIC)["q_over_d"], label="choosy boughs")
    panel.plot(course(until=45)["q_over_d"], label="default tree")
    panel.set(title="Fig. 6: Q/D", ylim=0)


def density(panel: Axes) -> None:
    ends = pd.DataFrame({sp: course(sp=sp).iloc[-1] for sp in (0.5, 1, 2, 5, 10, 20)}).T
    for column in ("trunk_height_m", "trunk_diameter_cm"):
        panel.semilogx(ends[column] / ends[column].iloc[0], label=column.split("_")[1])
        print(f"Fig. 7, {column}: {ends[column].iloc[0]:.1f} to {ends[column].iloc[-1]:.1f}")
    panel.set(title="Fig. 7: size over that at Sp = 0.5", xlabel="Sp, m²", ylim=0)


def fruits(panel: Axes) -> None:
    steps = course("fruiting")
    panel.plot(steps["q_over_d"], label="fruiting")
    panel.plot(steps["q_over_d"][steps["new_fruits"] > 0], "o", markersize=3, label="a fruit sets")
    panel.set(title="Rhythmic fruiting: Q/D")


def maize(panel: Axes) -> None:
    steps = course("maize")
    measured = {"blade": 288, "petiole": 202, "internode": 453, "fruit": 895, "flower": 29}
    for organ, mass in measured.items():
        (line,) = panel.plot(steps[f"{organ}_g"], label=organ)
        panel.plot(33, mass, "o", color=line.get_color())
    panel.set(title="Maize, g; dots are measured")


def behaviours(until: int) -> Figure:
    page = Figure(figsize=(12, 6), layout="constrained")
    panels = np.ravel(page.subplots(2, 4, subplot_kw={"xlabel": "Cycle"}))
    leaf_size(panels[0])
    branches(panels[1])
    life_spans(panels[2], until)
    unit_lengths(panels[3], until)
    for draw, panel in zip((oscillation, density, fruits, maize), panels[4:], strict=True):
        draw(panel)
    for panel in panels:
        panel.legend(frameon=False, fontsize=8)
        panel.title.set_fontsize(10)
        panel.spines[["top", "right"]].set_visible(False)
    return page


def portraits(changes: dict[str, Any]) -> Figure:
    page = Figure(figsize=(10, 7), layout="constrained")
    panels = np.ravel(page.subplots(2, 3, height_ratios=[3, 2]))
    for panel, (name, options) in zip(panels, PORTRAITS.items(), strict=True):
        mesh = grow(**options | changes).mesh
        assert mesh is not None
        colours = SPECIES.colours.items()
        parts = [(mesh.vertices, mesh.faces[mesh.organ == o], colour) for o, colour in colours]
        Model(parts).show(panel, up=2)
        panel.set(title=name, ylabel="cm", xticks=[])
    return page


def traced(until: int) -> None:
    for trees in (None, 0.1, 2):
        run = grow(light="local", density=trees, until=until, geometry=False)
        end, plants = run.steps.iloc[-1], run.settings["plants"]
        print(
            f"Traced, density {trees}: {end['trunk_height_m']:.1f} m, "
            f"{end['trunk_diameter_cm']:.1f} cm, {end['axes'] / plants:.0f} axes and "
            f"{end['biomass_g'] / plants / 1000:.0f} kg"
        )


def save(page: Figure, path: Path) -> None:
    page.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    parser.add_argument("--quick", action="store_true", help="seedlings: a check, not a result")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    save(behaviours(4 if given.quick else 20), given.folder / "greenlab_paper.png")
    save(portraits({"until": 2} if given.quick else {}), given.folder / "greenlab_plants.png")
    traced(2 if given.quick else 20)
