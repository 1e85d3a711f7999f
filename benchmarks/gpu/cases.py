"""The queries that are timed. A new transport feature gets a case here."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lightcanopy as lc
from benchmarks import scenes
from lightcanopy.scene.lights import Lights
from lightcanopy.util.checks import Floats

SKY = lc.Sky(1)
SUN_AND_SKY: list[lc.Sun | lc.Sky] = [lc.Sun(0.7, elevation=45, azimuth=150), lc.Sky(0.3)]
RAYS = 20


class Case(NamedTuple):
    name: str
    query: Callable[[], Floats]
    """Runs on the backend that LIGHTCANOPY_BACKEND names."""
    paths: int | None = None
    """Set in the series of sizes that gives the crossover."""
    tolerance: float = 0.01
    """Of the GPU's total against the CPU's. Both follow the same paths, but for rounding."""


def sense(small: bool) -> Iterator[Case]:
    leaves = scenes.random_canopy(2000 if small else 200_000)
    canopy, sizes = scenes.endless(leaves), (30, 300) if small else (300, 3000, 32_768, 300_000)
    for count in sizes:
        query = partial(_sensed, canopy, scenes.sensors_within(leaves.vertices, count), SKY)
        yield Case(f"sense, {count:,} sensors under a sky", query, RAYS * count)
    sensors = scenes.sensors_within(leaves.vertices, sizes[-2])
    many = f"{len(sensors):,} sensors"
    yield Case(f"sense, {many} under sun and sky", partial(_sensed, canopy, sensors, SUN_AND_SKY))

    other = lc.Mesh(leaves.vertices[:, [1, 0, 2]], leaves.faces)

    def in_new_canopies() -> Floats:
        # Each call leaves the other canopy on the device, so both are built and sent every time.
        return np.vstack([_sensed(scenes.endless(each), sensors, SKY) for each in (leaves, other)])

    yield Case(f"sense, {many} in each of two new canopies", in_new_canopies)

    reference = os.getenv("LIGHTCANOPY_REFERENCE")
    kind = "soybean" if reference else "example plant"
    plant = scenes.plant(reference and Path(reference, "data/meshes/soybean.ply"))
    alone, field, at = lc.Scene(), lc.Scene(), scenes.grid(900 if small else 10_000).at
    alone.add(plant)
    field.add(plant, at=at)
    rays, around = 1000 if small else 300_000, scenes.sensors_within(plant.vertices, 16)
    yield Case(
        f"sense, 16 sensors of {rays:,} rays in one {kind}",
        partial(_sensed, alone, around, SKY, rays),
    )
    corners = np.vstack([plant.vertices + each for each in at[[0, -1], :3, 3]])
    among = scenes.sensors_within(corners.clip((-np.inf, -np.inf, 0.01)), len(sensors))
    yield Case(f"sense, {many} among {len(at):,} {kind}s", partial(_sensed, field, among, SKY))


def absorb(small: bool) -> Iterator[Case]:
    canopy = scenes.endless(scenes.random_canopy(2000 if small else 200_000))
    sizes = (2000, 20_000) if small else (100_000, 1_000_000, 10_000_000)
    for method in ("surfaces", "lights"):
        for rays in sizes:
            query = partial(_absorbed, canopy, method, rays)
            yield Case(f"absorb from {method}, {rays:,} paths", query)
    year = scenes.invented_year()
    weather, rays = year.between("2023-06-01", "2023-06-02") if small else year, sizes[1]

    def season() -> Floats:
        return lc.absorb_season(
            canopy, weather, total_rays=rays, method="surfaces", progress=False
        ).daily

    yield Case(f"absorb_season, {len(weather):,} hours, {rays:,} paths", season)


def grow(small: bool) -> Iterator[Case]:
    until = 3 if small else 10
    for plants in (1, 4) if small else (1, 16, 100):
        name = f"grow clover, plants={plants}, until={until}"
        # A plant can answer a rounding with one more branch.
        yield Case(name, partial(_grown, plants, until), tolerance=0.1)


def occupancy(small: bool) -> Iterator[Case]:
    canopy = scenes.random_canopy(2000 if small else 200_000)
    scene, count = scenes.endless(canopy), 30 if small else 100_000
    sensors = scenes.sensors_within(canopy.vertices, count)
    yield Case("sense under a sky", partial(_sensed, scene, sensors, SKY))
    for method in ("surfaces", "lights"):
        yield Case(f"absorb from {method}", partial(_absorbed, scene, method, 2 * RAYS * count))


def _sensed(scene: lc.Scene, sensors: lc.Sensors, lights: Lights, rays: int = RAYS) -> Floats:
    return lc.sense(scene, sensors, lights, rays=rays, progress=False).value


def _absorbed(scene: lc.Scene, method: str, rays: int) -> Floats:
    return lc.absorb(scene, SUN_AND_SKY, method=method, total_rays=rays, progress=False).absorbed


def _grown(plants: int, until: int) -> Floats:
    density = 100 if plants > 1 else None
    run = lc.grow(
        "clover", plants=plants, density=density, until=until, geometry=False, progress=False
    )
    return run.steps["leaf_area_cm2"].to_numpy()
