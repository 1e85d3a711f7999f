"""Trace the light on chosen triangles of a scene, with all the rest of it in place."""

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from lightcanopy.charts.quantities import Quantity
from lightcanopy.engine.backends import open_tracer
from lightcanopy.engine.backends.tasks import FaceSource, Sums, Task
from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.engine.bundles.budget import fewest_rays
from lightcanopy.engine.bundles.choice import laid_out_if_faster
from lightcanopy.engine.bundles.on_faces import as_batches, by_group
from lightcanopy.engine.bundles.solver import Solver
from lightcanopy.engine.packing import pack
from lightcanopy.engine.packing.faces import pack_faces
from lightcanopy.engine.packing.lights import shadow_rays_for
from lightcanopy.engine.packing.optics import absorptance_table, optics_table
from lightcanopy.engine.tracing.rounds import seed_for
from lightcanopy.queries.readings import Readings
from lightcanopy.scene.layout import Ints, Layout
from lightcanopy.scene.mesh import triangle_areas
from lightcanopy.scene.scene import Scene
from lightcanopy.spectra.signals import ratio_bands
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.sources.faces import SAMPLE_RANGE, SampleRanges
from lightcanopy_kernels.sources.samples import NO_EMITTER
from lightcanopy_kernels.traversal.world import BACK, FRONT, GROUND

BATCHES = 8
"""Independent estimates, whose spread gives the error of a sum of sides or a ratio of bands."""

_MOST_VALUES = 12_288  # samples times bands in a task

Estimates = dict[str, tuple[Floats, Floats]]
"""Values and their standard errors, by quantity."""


def ranges_for(corners: Floats, row: Ints, part: Ints, rays: Floats) -> SampleRanges:
    """One batch's samples on triangles given in the world's coordinates. Each has two rays."""
    samples = np.maximum(np.round(rays / (2 * BATCHES)), 1)
    ranges = np.zeros(len(row), dtype=SAMPLE_RANGE)
    ranges["corners"], ranges["row"], ranges["surface"] = corners, row, GROUND + 1 + part
    ranges["count"], ranges["total"], ranges["area"] = samples, samples, 1 / samples
    ranges["emitter"] = NO_EMITTER
    return ranges


def on_triangles(
    tracer: Tracer,
    ranges: SampleRanges,
    emitters: Emitters,
    absorptance: Floats,
    *,
    seed: int,
    keep: Callable[[Floats], Floats],
    advance: Callable[[float], None],
) -> Floats:
    """(triangles, batches, ...): what `keep` takes from each batch's (triangles, 4, bands)."""
    seeds, tally = [seed_for(seed, batch) for batch in range(BATCHES)], Sums(absorptance)
    number = np.cumsum(ranges["count"]) * tracer.bands // (tracer.task_scale * _MOST_VALUES)
    starts = [*np.flatnonzero(np.diff(number, prepend=-1)), len(ranges)]
    shadow_rays = shadow_rays_for(emitters)
    tasks = (
        Task(FaceSource(ranges[a:b], np.arange(a, b), emitters, shadow_rays, own), tally)
        for a, b in pairwise(starts)
        for own in seeds
    )
    found = np.empty((len(ranges), BATCHES, *keep(np.empty((0, 4, tracer.bands))).shape[1:]))
    with tracer.run(tasks) as results:
        for index, (_, scores) in enumerate(results):
            rows, sums = scores.merged()
            found[rows, index % BATCHES] = keep(sums)
            advance(len(rows) / BATCHES)
    return found


def in_scene(
    scene: Scene,
    layout: Layout,
    corners: Floats,
    rows: Ints,
    rays: Floats,
    emitters: Emitters,
    *,
    backend: str,
    seed: int,
    keep: Callable[[Floats], Floats],
    advance: Callable[[float], None],
) -> Floats:
    """Do as `on_triangles` does, but with bundles for all that they serve better than paths."""
    world, origin = pack(scene)
    tracer, absorptance = open_tracer(backend, world, rays.sum()), absorptance_table(scene)
    found = np.empty((len(rows), BATCHES, *keep(np.empty((0, 4, tracer.bands))).shape[1:]))
    by_paths, triangles = np.ones(len(rows), np.bool_), None
    if tracer.name == "cpu" and rays.sum() >= fewest_rays(layout.rows):
        triangles = laid_out_if_faster(
            world, pack_faces(scene, layout, origin), emitters, rays.sum()
        )
    if triangles is not None:
        optics = optics_table(scene, forwards=True)
        solver = Solver(triangles, optics, emitters, rays.sum(), seed, BATCHES)
        reached = np.bincount(triangles.row, triangles.area * ~triangles.leaks, layout.rows)[rows]
        by_paths = reached * solver.budget.hits_per_area < 1
        own, place = np.unique(rows[~by_paths], return_inverse=True)
        group = np.full(layout.rows, -1)
        group[own] = np.arange(len(own))
        group, per_area = group[triangles.row], 1 / triangle_areas(corners[~by_paths])
        sums = [
            by_group(flux, triangles, absorptance, group, len(own)) for flux in solver.batches()
        ]
        for batch, light in enumerate(as_batches(*np.stack(sums, axis=1))):
            found[~by_paths, batch] = keep(light[place] * per_area[:, None, None])
        advance(len(place))
    if by_paths.any():
        part = layout.part[layout.plants_of(rows[by_paths])]
        ranges = ranges_for(corners[by_paths] - origin, rows[by_paths], part, rays[by_paths])
        found[by_paths] = on_triangles(
            tracer, ranges, emitters, absorptance, seed=seed, keep=keep, advance=advance
        )
    return found


def fractions(
    quantities: Mapping[str, Quantity], bands: tuple[str, ...], irradiance: Floats
) -> Callable[[Floats], Floats]:
    """A `keep` that gives (triangles, quantities, 2): numerators and denominators."""

    def keep(sums: Floats) -> Floats:
        incident = (sums[:, FRONT] + sums[:, BACK]) * irradiance
        light = {"incident": incident, "absorbed": sums[:, ABSORBED_FLUX] * irradiance}
        kept = np.ones((len(sums), len(quantities), 2))
        for index, (kind, band, _) in enumerate(quantities.values()):
            if kind == "ratio":
                kept[:, index] = incident[:, ratio_bands(bands)]
            else:
                kept[:, index, 0] = light[kind][:, band]
        return kept

    return keep


def estimates(quantities: Mapping[str, Quantity], batches: Floats) -> Estimates:
    """The ratios of the means of `fractions`, with errors to first order. NaN without light."""
    above, below = batches[..., 0], batches[..., 1]
    mean_below = np.where(below.any(axis=1), below.mean(axis=1), np.nan)
    value = np.maximum(above.mean(axis=1) / mean_below, 0)
    error = (above - value[:, None] * below).std(axis=1, ddof=1) / np.sqrt(BATCHES) / mean_below
    return {key: (value[:, index], error[:, index]) for index, key in enumerate(quantities)}


def at_sensors(quantities: Mapping[str, Quantity], light: Readings) -> Estimates:
    """A sensor absorbs nothing, so for absorbed light it shows what it reads."""
    return {
        key: (light.r_fr, light.r_fr_stderr)
        if kind == "ratio"
        else (light.value[:, band], light.stderr[:, band])
        for key, (kind, band, _) in quantities.items()
    }
