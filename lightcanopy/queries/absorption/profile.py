"""Absorbed light by layer of the canopy. A triangle counts in the layer of its centre."""

from types import SimpleNamespace
from typing import cast

import numpy as np

from lightcanopy.engine.backends import open_tracer
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.errors import InputError
from lightcanopy.queries import measuring
from lightcanopy.queries.absorption.job import Job
from lightcanopy.queries.shapes import SceneRecord
from lightcanopy.queries.thinning import thinned
from lightcanopy.scene.grouping import Grouping, group
from lightcanopy.scene.layout import Ints, Layout
from lightcanopy.scene.mesh import triangle_areas
from lightcanopy.scene.placement import moved
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX

_SAMPLE = 30_000  # triangles, of a scene too large to have kept its rows


def profile_of(
    light: Totals | Job, layout: Layout, scene: SceneRecord, band: int, count: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """Sum the totals by triangle into `count` layers, or else trace a sample of the job.

    Gives the layers' edges, their area, the share of the open light that each m² absorbs (NaN in
    an empty layer), and its error.
    """
    if not any(shape.area_vectors.any() and len(shape.plants) for shape in layout.shapes):
        raise InputError("The scene has no surfaces, so there is no profile to draw.")
    if isinstance(light, Totals):
        edges, layer = _layers(_heights(scene), count)
        areas = group(layout, ("triangle",)).total(layout.areas)
        area = np.bincount(layer, areas, count).astype(float)
        totals = light.regrouped(cast("Grouping", SimpleNamespace(of=layer.take, count=count)))
        flux, variance = totals.sums[:, ABSORBED_FLUX, band], totals.variance()[:, band]
    else:
        heights, stands_for, value = _traced_sample(light.here(), band)
        edges, layer = _layers(heights, count)
        area, flux = (np.bincount(layer, stands_for * a, count).astype(float) for a in (1, value))
        # The spread within a layer holds the noise of the rays and that of the sample.
        deviation = value - flux[layer] / area[layer]
        variance = np.bincount(layer, (stands_for * deviation) ** 2, count).astype(float)
    scale = 1 / np.where(area > 0, area, np.nan)
    return edges, area, flux * scale, np.sqrt(variance) * scale


def _heights(scene: SceneRecord) -> Floats:
    """Give the height of every row's centre."""
    placed = (
        at[:, 2, :3] @ vertices[faces].mean(axis=1).T + at[:, 2, 3:]
        for vertices, faces, at in scene._parts
    )
    return np.concatenate([each.ravel() for each in placed])


def _layers(heights: Floats, count: int) -> tuple[Floats, Ints]:
    low, high = heights.min(), heights.max()
    edges = np.linspace(low, max(high, low + 1e-3), count + 1)
    return edges, np.digitize(heights, edges[1:-1])


def _traced_sample(job: Job, band: int) -> tuple[Floats, Floats, Floats]:
    """Some triangles' heights, the area that each stands for, and its share of the open light."""
    layout, faces = job.layout, job.faces
    areas = [np.linalg.norm(shape.area_vectors, axis=1) for shape in layout.shapes]
    copies = [len(shape.plants) for shape in layout.shapes]
    samples = thinned(areas, copies, _SAMPLE, np.random.default_rng(job.seed))
    plant = np.concatenate(
        [shape.plants[own.instance] for shape, own in zip(layout.shapes, samples, strict=True)]
    )
    _, face, weight = map(np.concatenate, zip(*samples, strict=True))
    stored = faces.vertices[faces.faces[layout.first_face[plant] + face]]
    at = np.concatenate([faces.to_world[plant].reshape(-1, 3, 4), layout.at[plant, 3:]], axis=1)
    corners, rows = moved(stored, at), layout.first_row[plant] + face
    batches = measuring.on_triangles(
        open_tracer(job.backend, job.world, 2 * measuring.BATCHES * len(rows)),
        measuring.ranges_for(corners, rows, layout.part[plant], np.ones(len(rows))),
        job.emitters,
        job.absorptance,
        seed=job.seed,
        keep=lambda sums: sums[:, ABSORBED_FLUX, band],
        advance=lambda _: None,
    )
    heights = moved(stored, layout.at[plant])[..., 2].mean(axis=1)
    return heights, weight * triangle_areas(corners), batches.mean(axis=1)
