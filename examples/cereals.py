"""Draw the figures of docs/models/wheat.md and docs/models/rice.md, and print their tables.

    python examples/cereals.py docs/models --weather grignon-1998-99.csv

takes about ten minutes. Without --weather the wheat has its built-in climate, and --quick only
shows that the script runs.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from PIL import Image

import lightcanopy as lc
from plantmodels.wheat import SPECIES

COURSES = {
    "leaf_area_index": "Green leaf area index",
    "height_cm": "Height, cm",
    "par_intercepted": "Share of PAR intercepted",
    "r_fr_base": "R/FR at the base",
}
# The days of the portraits, with the built-in climates, and the cm between them.
DAYS = {"wheat": ((70, 140, 180, 215, 255), 42), "rice": ((30, 50, 70, 90, 120), 70)}
FIELDS: dict[str, dict[str, Any]] = {
    "wheat": {
        "plants": 240,
        "parameters": {"start_leaves": 12},
        "start": "1999-04-23",
        "until": 30,
    },
    "rice": {"plants": 28, "until": 112},
}
DENSITIES = {"wheat": (70, 250, 500), "rice": (10, 22, 100)}


def grow(species: str, quick: bool, **options: Any) -> lc.Run:
    if quick:
        days, equator = pd.date_range("2001-03-01", periods=2), lc.Site(0, 0, timezone="UTC")
        heat = lc.Weather(equator, [30, 30], unit="mol/m2/day", time=days, temperature=[45, 45])
        options |= {"weather": heat, "site": None, "start": None, "until": 2, "plants": 2}
    return lc.grow(species, progress=False, **options)


def show(panel: Axes, mesh: lc.Mesh, *, elevation: float = 0, shift: Any = (0, 0, 0)) -> None:
    """Paint triangles from back to front, as seen from the south-south-east, in cm."""
    corners = 100 * mesh.vertices[mesh.faces]
    (sin_e, sin_a), (cos_e, cos_a) = (f(np.radians([elevation, 25])) for f in (np.sin, np.cos))
    right, level = np.array([cos_a, sin_a, 0]), np.array([-sin_a, cos_a, 0])
    view = (
        corners @ np.array([right, sin_e * level + [0, 0, cos_e], cos_e * level - [0, 0, sin_e]]).T
    )
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.abs(normal @ [0.3, -0.5, 0.81]) / (np.linalg.norm(normal, axis=1) + 1e-30)
    depth = corners[:, 0, 2] / corners[..., 2].max(initial=1) if elevation else 0.8
    colours = np.reshape(
        [SPECIES.colours[str(name)] for name in np.asarray(mesh.organ).flat], (-1, 3)
    )
    colours = np.clip(colours * ((0.7 + 0.5 * facing) * (0.45 + 0.7 * depth))[:, None], 0, 1)
    order = np.argsort(-view[..., 2].mean(axis=1))
    outlines = (view + shift)[order, :, :2]
    panel.add_collection(PolyCollection(list(outlines), color=colours[order], linewidth=0.15))
    panel.set(aspect=1)
    panel.autoscale_view()


def portraits(species: str, quick: bool) -> Figure:
    page = Figure(figsize=(10, 8), layout="constrained")
    alone, field = page.subplots(2, height_ratios=[1, 1.1])
    days, gap = DAYS[species]
    run = grow(species, quick, until=days[-1], light="fixed", frames=days[-1] // 5)
    for frame in run.frames:
        if frame.time in days:
            show(alone, frame.scene.parts[0].mesh, shift=(gap * days.index(frame.time), 0, 0))
    alone.set_xticks(gap * np.arange(len(days)), [f"day {day}" for day in days])
    alone.set_ylabel("cm")
    alone.spines[["top", "right"]].set_visible(False)

    run = grow(species, quick, light="fixed", frames=1, **FIELDS[species])
    assert run.mesh is not None
    show(field, run.mesh, elevation=22)
    field.set_axis_off()
    return page


def extinction(steps: pd.DataFrame) -> pd.Series:
    """Beer's law for each day, on the area of all that shades, from a tenth to 95% intercepted."""
    usable = steps[steps["par_intercepted"].between(0.1, 0.95)]
    return pd.Series(-np.log(1 - usable["par_intercepted"]) / usable["plant_area_index"])


def courses(runs: dict[str, lc.Run]) -> Figure:
    page = Figure(figsize=(10, 5.5), layout="constrained")
    panels = page.subplots(2, 3, sharex=True).ravel()
    titles = COURSES | {"tillers": "Tillers a plant", "k": "Extinction coefficient"}
    for panel, (column, title) in zip(panels, titles.items(), strict=True):
        for name, run in runs.items():
            steps = run.steps.assign(k=extinction(run.steps))
            panel.plot(steps["time"], steps[column], label=name, linewidth=1.2)
        panel.set_title(title, loc="left", fontsize=10)
        panel.set_ylim(bottom=0)
    panels[0].legend(loc="upper left")
    page.supxlabel(f"Days from {run.steps['date'].iloc[0]}", fontsize=10)
    return page


def summary(run: lc.Run) -> dict[str, str]:
    steps, k = run.steps, extinction(run.steps)
    peak = steps.iloc[int(steps["leaf_area_index"].argmax())]
    headed = steps["date"][steps["ears"] > 0]
    return {
        "Greatest leaf area index": f"{peak['leaf_area_index']:.1f} on {peak['date']}",
        "Greatest height, cm": f"{steps['height_cm'].max():.0f}",
        "First ear": min(headed, default="none"),
        "Last day": steps["date"].iloc[-1],
        "PAR intercepted at most": f"{steps['par_intercepted'].max():.2f}",
        "Extinction coefficient": f"{k.mean():.2f}, sd {k.std():.2f} over {len(k)} days",
    }


def tillers_in_shade(species: str, quick: bool) -> dict[int, str]:
    shade, days = {"shade.stops_tillering": True}, {"wheat": 160, "rice": 60}[species]
    row = {}
    for density in DENSITIES[species][: 1 if quick else None]:
        options = {"density": density, "plants": 16, "until": days, "total_rays": 100}
        axes = grow(species, quick, parameters=shade, **options).axes
        assert axes is not None
        counts = axes.groupby("plant").size() - 1
        row[density] = f"{counts.mean():.1f} ± {counts.std() / np.sqrt(max(len(counts), 1)):.1f}"
    return row


def save(page: Figure, path: Path, quick: bool) -> None:
    page.savefig(path, dpi=20 if quick else 110)
    Image.open(path).convert("RGB").quantize(64).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path())
    parser.add_argument("--weather", type=Path, help="the hours of 1998-99 at Grignon")
    parser.add_argument("--quick", action="store_true")
    given = parser.parse_args()
    quick = given.quick

    season: dict[str, Any] = {}
    if given.weather:
        season = {"weather": given.weather, "site": lc.Site(48.85, 1.95, timezone="UTC")}
    started = {"start_leaves": 3.7} if given.weather else {}
    fields: dict[str, dict[str, dict[str, Any]]] = {
        "wheat": {
            f"{density} a m²": season
            | {"density": density, "parameters": started | {"tillers.count": tillers}}
            for density, tillers in ((250, 3), (70, 6))
        },
        "rice": {name: {"preset": name} for name in ("koshihikari", "nipponbare")},
    }
    for species, treatments in fields.items():
        save(portraits(species, quick), given.folder / f"{species}.png", quick)
        usual = {"plants": 24 if species == "wheat" else 8, "total_rays": 2000, "geometry": False}
        runs = {name: grow(species, quick, **usual | each) for name, each in treatments.items()}
        save(courses(runs), given.folder / f"{species}_courses.png", quick)
        print(pd.DataFrame({name: summary(run) for name, run in runs.items()}).to_string())
        print(
            "Tillers a plant by density, if shade stops them:",
            tillers_in_shade(species, quick),
        )


if __name__ == "__main__":
    main()
