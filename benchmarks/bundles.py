"""Bundles against the baseline and against our own paths, to equal error, with their bias counted.

Errors are relative, but a value counts as at least 1% of what an unshaded leaf absorbs.
"""

import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

import lightcanopy as lc
from benchmarks import scenes
from benchmarks.cases import ALBEDO
from benchmarks.strong_tracer import Lights, StrongTracer
from lightcanopy.scene.lights import towards
from lightcanopy.scene.placement import Tile, moved
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bvh.morton import spatial_order

_BANDS = "par", "nir"
_REFLECTANCE, _TRANSMITTANCE = np.array([0.10, 0.45]), np.array([0.05, 0.45])
_DIM = 0.01
_PATHS = 8_000_000  # for each half of the reference

Estimate = tuple[Floats, Floats]
"""(receivers, bands) values and their standard errors."""


class Canopy(NamedTuple):
    name: str
    mesh: lc.Mesh
    tile: Tile | None
    suns: int = 0
    """The day's suns, which give 60% of the light beside an overcast sky. Else the sky is even."""
    by_organ: bool = False
    sensors: int = 0


class _Runs(NamedTuple):
    seconds: float
    values: Floats
    errors: Floats


def canopies(soybean: Path | None, quick: bool) -> Iterator[Canopy]:
    for count in (2000,) if quick else (20_000, 1_000_000):
        side = (count * 1.7e-4 / 3) ** 0.5
        tile = 0.0, 0.0, side, side
        leaves = lc.leaf_cloud(3, tile, height=(0.02, 1.04), leaf_area=1.7e-4)
        yield Canopy(f"{count:,} leaves", leaves, tile)
        if count <= 20_000:
            yield Canopy("The same in an open plot", leaves, None)
            yield Canopy(
                f"{count * 3 // 2:,} sensors among them", leaves, tile, sensors=count * 3 // 2
            )
    plants = 2 if quick else 50
    yield Canopy("Wheat, by organ", *scenes.wheat(plants, 187), suns=14, by_organ=True)
    yield Canopy("Wheat seedlings, by organ", *scenes.wheat(plants, 70), suns=14, by_organ=True)
    yield Canopy("Clover in an open plot", scenes.sward(plants, 6 if quick else 12), None, suns=1)
    field = lc.sow_rows(row_spacing=0.4, density=20, rows=2, plants_per_row=4, turn=180)
    plant = scenes.plant(soybean)
    corners = moved(plant.vertices, field.at)[:, plant.faces].reshape(-1, 3)
    mesh = lc.Mesh(corners, np.arange(len(corners)).reshape(-1, 3))
    yield Canopy("Soybeans" if soybean else "Example plants", mesh, field.tile, suns=1)


def compare(canopy: Canopy, rounds: int, quick: bool) -> dict[str, str]:
    """Each call of lightcanopy begins with a new scene. The baseline's tree is already built."""
    query, paths = _Query(canopy), 20_000 if quick else _PATHS
    query.ours("auto", None, 0)
    chosen = query.last_method
    scale, _ = query.ours("bundles", None, 0)
    more, baseline = 4 * query.last_rays, query.baseline(paths // 8)
    traces = [partial(query.ours, "bundles", rays) for rays in (None, more)]
    ours, longer, *theirs = _in_turn([*traces, *filter(None, [baseline])], 2 * max(rounds // 2, 1))
    query.ours("paths", 1000, 0)
    each_sensor = max(paths // max(canopy.sensors, 1) // 4, 2)
    (reference,) = _in_turn(
        [partial(query.ours, "paths", each_sensor if canopy.sensors else paths)], 2
    )
    weights = query.weights[:, None] / query.weights.sum() / np.maximum(scale, query.dim) ** 2

    def mean(squares: Floats) -> Floats:
        return np.asarray((weights * squares).sum(axis=0))

    def noise_and_bias(runs: _Runs) -> tuple[Floats, Floats]:
        # The product of two independent differences has the square of the bias as its mean.
        first, second = runs.values.reshape(2, -1, *scale.shape).mean(axis=1) - reference.values
        return mean(runs.values.var(axis=0, ddof=1)), np.maximum(mean(first * second), 0)

    def lead(own: _Runs, rivals: list[_Runs]) -> str:
        cost = own.seconds * np.add(*noise_and_bias(own))
        leads = (each.seconds * noise_and_bias(each)[0] / cost for each in rivals)
        return "".join(_by_band(each, ".0f" if each.min() > 9.95 else ".1f") for each in leads)

    noise, bias = noise_and_bias(ours)
    totals = [query.area @ each.values.mean(axis=0) for each in (ours, reference)]
    return {
        "Triangles": f"{len(canopy.mesh.faces):,}",
        "Leaf area index": query.leaf_area_index,
        "`auto` uses": "bundles" if chosen == "bundles" else "paths",
        "Seconds": f"{ours.seconds:.2f}",
        "Error, %": _by_band(100 * np.sqrt(noise + bias), ".1f"),
        "Bias in it, %": _by_band(100 * np.sqrt(bias), ".1f"),
        "Reported over true error": _by_band(
            np.sqrt(mean((ours.errors**2).mean(axis=0)) / (noise + bias)), ".2f"
        ),
        "Total against paths, %": _by_band(100 * (totals[0] / totals[1] - 1), "+.2f"),
        "Speed over our paths": lead(ours, [reference]),
        "**Speed over the baseline**": lead(ours, theirs),
        "The same with four times the rays": lead(longer, theirs),
    }


class _Query:
    def __init__(self, canopy: Canopy) -> None:
        self._canopy, mesh, tile = canopy, canopy.mesh, canopy.tile
        size = np.ptp(mesh.vertices, axis=0) if tile is None else np.subtract(tile[2:], tile[:2])
        self.leaf_area_index = f"{mesh.area.sum() / size[0] / size[1]:.1f}"
        self.dim = _DIM * (1 if canopy.sensors else 1 - _REFLECTANCE - _TRANSMITTANCE)
        self._groups = np.arange(len(mesh.faces))
        if canopy.by_organ:
            assert mesh.organ is not None
            self._groups = np.unique(mesh.organ, return_inverse=True)[1]
        self.area = self.weights = np.bincount(self._groups, mesh.area).astype(float)
        if canopy.by_organ:
            self.weights = 1.0 * (self.area > 0)
        if canopy.sensors:
            self._points = np.random.default_rng(0).uniform(0, (*size[:2], 1), (canopy.sensors, 3))
            self._points = self._points[spatial_order(self._points.astype(np.float32))]
            self.area = self.weights = np.ones(canopy.sensors)
        self._lights, self._their_lights = _lights(canopy.suns)

    def ours(self, method: str, rays: int | None, seed: int) -> Estimate:
        """With no number of `rays`, it is the default."""
        canopy, mesh = self._canopy, self._canopy.mesh
        scene = lc.Scene(bands=_BANDS, ground=ALBEDO, tile=canopy.tile)
        leaf = lc.Material(_REFLECTANCE, _TRANSMITTANCE, transmission="diffuse")
        scene.add(
            lc.Mesh(mesh.vertices, mesh.faces, organ=self._groups if canopy.by_organ else None),
            leaf,
        )
        if canopy.sensors:
            sensors = lc.Sensors(self._points, area=0)
            read = lc.sense(
                scene, sensors, self._lights, rays=rays, method=method, seed=seed, progress=False
            )
            self.last_method, self.last_rays = read.method, read.rays
            return read.value, read.stderr
        light = lc.absorb(
            scene, self._lights, total_rays=rays, method=method, seed=seed, progress=False
        )
        self.last_method, self.last_rays = light.method, light.total_rays
        if not canopy.by_organ:
            return light.absorbed, light.stderr
        table = light.by("organ").sort_index()
        value, error = (
            table[[f"absorbed_{band}{end}" for band in _BANDS]] for end in ("", "_stderr")
        )
        return value.to_numpy(), error.to_numpy()

    def baseline(self, paths: int) -> Callable[[int], Estimate] | None:
        """It cannot light the triangles of an open scene."""
        canopy, lights = self._canopy, self._their_lights
        if canopy.tile is None:
            return None
        corners = canopy.mesh.vertices[canopy.mesh.faces]
        tracer = StrongTracer(corners, _REFLECTANCE, _TRANSMITTANCE, diffuse=True, tile=canopy.tile)

        def trace(seed: int, paths: int = paths) -> Estimate:
            if canopy.sensors:
                light = tracer.sense(self._points, lights, 20, seed)
            else:
                flux = tracer.absorb(lights, paths, seed)
                light = np.column_stack([np.bincount(self._groups, band) for band in flux.T])
                light /= np.where(self.area > 0, self.area, 1)[:, None]
            return light, 0 * light

        trace(0, 100)
        return trace


def _lights(suns: int) -> tuple[list[lc.Sun | lc.Sky], Lights]:
    if not suns:
        return [lc.Sky(1)], Lights(1.0)
    # The hours of a day in May at 49° north, or the middle of its morning.
    hour = np.radians(15 * (np.linspace(-6.5, 6.5, suns) if suns > 1 else np.array([-2.5])))
    latitude, declination = np.radians([49, 20])
    sine = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(
        hour
    )
    south = np.cos(hour) * np.sin(latitude) - np.tan(declination) * np.cos(latitude)
    elevation, azimuth = (
        np.degrees(np.arcsin(sine)),
        180 + np.degrees(np.arctan2(np.sin(hour), south)),
    )
    table = lc.Sky.from_directions(0.6, elevation=elevation, azimuth=azimuth, weight=sine)
    rows = np.column_stack([towards(elevation, azimuth), 0.6 * sine / sine.sum()])
    return [table, lc.Sky(0.4, model="overcast")], Lights(0.4, True, rows.astype(np.float32))


def _in_turn(traces: Sequence[Callable[[int], Estimate]], rounds: int) -> list[_Runs]:
    times: list[list[float]] = [[] for _ in traces]
    found: list[list[Estimate]] = [[] for _ in traces]
    for seed in range(1, rounds + 1):
        for trace, own_times, own in zip(traces, times, found, strict=True):
            start = time.perf_counter()
            own.append(trace(seed))
            own_times.append(time.perf_counter() - start)
    return [
        _Runs(float(np.median(own_times)), *np.swapaxes(own, 0, 1))
        for own_times, own in zip(times, found, strict=True)
    ]


def _by_band(values: Floats, style: str) -> str:
    return " / ".join(f"{value:{style}}" for value in values)


def with_size(counts: list[int]) -> dict[str, dict[str, str]]:
    """The time and the memory of the least that bundles will do, each in a process of its own."""
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        return {f"{count:,} leaves": pool.apply(_least, (count,)) for count in counts}


def _least(count: int) -> dict[str, str]:
    import resource  # which Windows lacks

    def light(scene: lc.Scene) -> None:
        lc.absorb(scene, lc.Sky(1), method="bundles", total_rays=1, progress=False)

    light(scenes.endless(scenes.random_canopy(1000)))
    scene = scenes.endless(scenes.random_canopy(count))
    before, start = psutil.Process().memory_info().rss, time.perf_counter()
    light(scene)
    took, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return {
        "Microseconds per triangle": f"{took / count * 1e6:.1f}",
        "Peak bytes per triangle": f"{(peak - before) / count:,.0f}",
    }
