"""Scenes that the benchmarks light."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import lightcanopy as lc
from lightcanopy.runs.setup.layouts import sow
from lightcanopy.scene.placement import Tile
from lightcanopy.spectra.bands import DEFAULT_BANDS
from plantmodels.clover import clover
from plantmodels.lsystem import Stand


def random_canopy(triangles: int, *, leaf_area_index: float = 3) -> lc.Mesh:
    """Equilateral leaves of 10 cm², turned at random, in a square plot between 0.1 and 1.1 m up."""
    random = np.random.default_rng(triangles)
    leaf_area = 1e-3
    side = np.sqrt(triangles * leaf_area / leaf_area_index)
    centres = random.uniform((0, 0, 0.1), (side, side, 1.1), (triangles, 3))
    first = _unit(random.normal(size=(triangles, 3)))
    second = _unit(np.cross(first, random.normal(size=(triangles, 3))))
    angles = 2 * np.pi / 3 * np.arange(3)[:, None]
    radius = np.sqrt(4 * leaf_area / (3 * np.sqrt(3)))
    offsets = np.cos(angles) * first[:, None] + np.sin(angles) * second[:, None]
    corners = centres[:, None] + radius * offsets
    return lc.Mesh(corners.reshape(-1, 3), np.arange(3 * triangles).reshape(-1, 3))


def endless(canopy: lc.Mesh, bands: Sequence[str] = DEFAULT_BANDS) -> lc.Scene:
    """A random canopy of leaf area index 3, repeated for ever."""
    side = float(np.sqrt(canopy.area.sum() / 3))
    scene = lc.Scene(bands=bands, tile=(0, 0, side, side))
    scene.add(canopy)
    return scene


def sward(plants: int, age: int) -> lc.Mesh:
    """Clover at 100 plants a square metre, grown in its own light for `age` phyllochrons."""
    position, azimuth = sow(plants, 100)
    stand = Stand(clover(), position, azimuth=azimuth, light=lc.Canopy(lc.Sky(lc.daylight())))
    stand.step(10 * age)
    drawn = stand.draw()
    return lc.Mesh(drawn.vertices, drawn.faces)


def wheat(plants: int, days: int) -> tuple[lc.Mesh, Tile | None]:
    """An endless crop. Each blade and stem has its own label."""
    crop = lc.Simulation("wheat", plants=plants, light="fixed", progress=False)
    crop.advance(days)
    drawn = crop._stands()[0].draw()
    _, organ = np.unique(np.column_stack([drawn.key, drawn.organ]), axis=0, return_inverse=True)
    return lc.Mesh(drawn.vertices, drawn.faces, organ=organ), crop.result().frames[-1].scene.tile


def plant(path: Path | str | None) -> lc.Mesh:
    return lc.read_mesh(path, unit="mm") if path else lc.example_plant()


def grid(plants: int) -> lc.Sowing:
    """The square of about so many plants, 0.4 m apart and turned at random."""
    side = round(plants**0.5)
    return lc.sow_grid(plant_spacing=0.4, rows=side, plants_per_row=side, turn=180)


def invented_year() -> lc.Weather:
    """Daily totals at 52° north that follow the seasons, under random cloud."""
    days = pd.date_range("2023-01-01", "2023-12-31")
    clear = 16 - 12 * np.cos(2 * np.pi * (np.arange(len(days)) + 10) / len(days))
    radiation = clear * np.random.default_rng(0).uniform(0.25, 0.9, len(days))
    return lc.Weather(lc.Site(52, 0, timezone="UTC"), radiation, unit="MJ/m2/day", time=days)


def sensors_within(corners: np.ndarray, count: int) -> lc.Sensors:
    """Upward point sensors, anywhere in the box around (n, 3) corners."""
    position = np.random.default_rng(count).uniform(corners.min(0), corners.max(0), (count, 3))
    return lc.Sensors(position, area=0)


def _unit(vectors: np.ndarray) -> np.ndarray:
    lengths: np.ndarray = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / lengths)
