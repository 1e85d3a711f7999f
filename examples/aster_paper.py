"""Repeat the simulation of Frijters and Lindenmayer (1974), Figures 4 to 7.

    python examples/aster_paper.py docs/models

prints the table of docs/models/aster.md and draws its pictures. `--quick` stops at iteration 15.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from PIL import Image

import lightcanopy as lc
from plantmodels.aster import SPECIES

EARLY, LATE = (5, 15, 25, 35), (40, 45)
LAMP = np.array([-0.4, -0.6, 0.7])


def grown(iteration: int, form: str) -> lc.Run:
    settings = {"form": form}
    return lc.grow("aster", until=iteration, light="fixed", parameters=settings, progress=False)


def table(runs: dict[int, lc.Run]) -> Iterator[str]:
    yield "| Iteration | Axes by order, from 0 | Internodes | Main axis, cm | Flowers | Fruits |"
    yield "|---" * 6 + "|"
    for iteration, run in runs.items():
        assert run.axes is not None
        last, orders = run.steps.iloc[-1], ", ".join(map(str, np.bincount(run.axes["order"])))
        yield (
            f"| {iteration} | {orders} | {last['phytomers']:.0f} | {run.axes['length_cm'][0]:.1f} "
            f"| {last['flowers']:.0f} | {last['fruits']:.0f} |"
        )


def paint(panel: Axes, run: lc.Run, *, tilt: float = 0, shaded: bool = False) -> None:
    """The plant in cm, seen from the south and from `tilt` degrees above, far triangles first."""
    assert run.mesh is not None
    corners = 100 * run.mesh.vertices[run.mesh.faces]
    colours = np.array([SPECIES.colours[organ] for organ in np.asarray(run.mesh.organ)])
    cosine, sine = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    seen = corners @ np.transpose([(1, 0, 0), (0, sine, cosine), (0, -cosine, sine)])
    if shaded:
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        facing = np.abs(normals @ LAMP) / np.linalg.norm(normals, axis=1)
        colours = np.clip(colours * (0.65 + 0.55 * facing[:, None]), 0, 1)
    order = np.argsort(seen[..., 2].mean(axis=1))
    outlines = list(seen[order, :, :2])
    panel.add_collection(PolyCollection(outlines, color=colours[order], linewidth=0.15))
    panel.set_aspect(1)
    panel.autoscale_view()
    panel.spines[["top", "right"]].set_visible(False)


def diagrams(runs: dict[int, lc.Run], widths: Sequence[float], heights: tuple[int, int]) -> Figure:
    inches = 0.08
    page = Figure(
        figsize=(inches * sum(widths) + 0.8, inches * np.ptp(heights) + 0.7), layout="constrained"
    )
    panels = page.subplots(1, len(runs), sharey=True, width_ratios=widths)
    for panel, width, (iteration, run) in zip(panels, widths, runs.items(), strict=True):
        paint(panel, run)
        panel.set(title=f"Iteration {iteration}", xlim=(-width / 2, width / 2), ylim=heights)
        panel.set_xticks([x for x in range(-30, 31, 10) if abs(x) < width / 2])
    panels[0].set_ylabel("cm")
    return page


def flowering(runs: dict[int, lc.Run]) -> Figure:
    page = Figure(figsize=(9, 3.2), layout="constrained")
    when, stage = page.subplots(1, 2, sharex=True)
    for iteration in (40, 45):
        axes = pd.DataFrame(runs[iteration].axes).query("order == 1")
        stage.plot(axes["parent_position"], axes["stage"], ".-", label=f"Iteration {iteration}")
    flowered = axes.query("flowered >= 0")
    when.plot(flowered["parent_position"], flowered["flowered"], "o", color="#8c4dd1")
    when.set_title("Iteration of flowering", loc="left")
    stage.set_title("Stage of the flower", loc="left")
    stage.legend(frameon=False)
    page.supxlabel("Position of the first-order branch on the main axis", fontsize=10)
    return page


def portraits() -> Figure:
    page = Figure(figsize=(7.6, 6.6), layout="constrained")
    panels = page.subplot_mosaic("AB\nAC", width_ratios=[1, 1.1])
    in_flower, in_fruit = grown(39, "3d"), grown(45, "3d")
    for name, run, tilt, title in (
        ("A", in_flower, 15, "Iteration 39"),
        ("B", in_flower, 40, "Its crown, from 40° above"),
        ("C", in_fruit, 40, "Iteration 45"),
    ):
        paint(panels[name], run, tilt=tilt, shaded=True)
        panels[name].set_title(title)
        panels[name].set_axis_off()
        if tilt == 40:
            panels[name].set(xlim=(-30, 30), ylim=(45, 90))
    return page


def save(page: Figure, path: Path) -> None:
    page.savefig(path, dpi=120, bbox_inches="tight")
    with Image.open(path) as picture:
        picture.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def main(folder: Path, quick: bool) -> None:
    early = {iteration: grown(iteration, "diagram") for iteration in ([5, 15] if quick else EARLY)}
    late = {iteration: grown(iteration, "diagram") for iteration in ([] if quick else LATE)}
    print(*table(early | late), sep="\n")
    if not quick:
        visible = pd.DataFrame(late[40].axes).query("length_cm >= 1")
        print("Axes of 1 cm or more at iteration 40:", np.bincount(visible["order"]))
    pages = {"aster_vegetative": diagrams(early, [16, 22, 44, 62][: len(early)], (0, 100))}
    if not quick:
        pages["aster_floral"] = diagrams(late, [72, 72], (50, 102))
        pages["aster_flowering"], pages["aster_3d"] = flowering(late), portraits()
    folder.mkdir(parents=True, exist_ok=True)
    for name, page in pages.items():
        save(page, folder / f"{name}.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), help="for the pictures")
    parser.add_argument("--quick", action="store_true", help="stop at iteration 15")
    main(**vars(parser.parse_args()))
