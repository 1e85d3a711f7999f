"""Absorbed light by layer of the canopy. A triangle counts in the layer of its centre."""

from typing import NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes

from lightcanopy.charts.panels import COLOURS, panel_or_new, tidy
from lightcanopy.charts.quantities import band_title, chosen_band
from lightcanopy.charts.text import LITERAL, OWN_UNIT
from lightcanopy.engine.backends import open_tracer
from lightcanopy.errors import InputError
from lightcanopy.queries import measuring
from lightcanopy.queries.absorption.job import Job
from lightcanopy.queries.absorption.result import Absorption
from lightcanopy.queries.thinning import thinned
from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.scene.mesh import triangle_areas
from lightcanopy.scene.placement import moved
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX

_SAMPLE = 30_000  # triangles, of a scene too large to have kept its rows


class Profile(NamedTuple):
    edges: Floats
    area: Floats
    absorbed: Floats
    """For each m². NaN in an empty layer."""
    stderr: Floats


def plot_absorption(
    light: Absorption, band: str | None = None, *, layers: int = 15, ax: Axes | None = None
) -> Axes:
    """Draw the mean absorbed light against height, over the area in each layer.

    Args:
        band: its name. The default is "par".
        layers: how many, of equal depth.
        ax: the panel to draw on, in place of a new figure.
    """
    name, index = chosen_band(light.bands, band, name="band")
    count = checks.as_whole_number(layers, "layers", 1, 1000)
    edges, area, absorbed, stderr = profile_of(light, cast("int", index), count)
    panel, middles = panel_or_new(ax), (edges[1:] + edges[:-1]) / 2
    panel.errorbar(absorbed, middles, xerr=stderr, fmt="o-", ms=4, color=COLOURS[0])
    panel.set_xlabel(f"Absorbed {band_title(name)}, {OWN_UNIT}", color=COLOURS[0], **LITERAL)
    panel.set_ylabel("Height, m")
    panel.set_xlim(left=0)
    behind = panel.twiny()
    behind.barh(middles, area, 0.92 * np.diff(edges), color="#e2e2e2")
    behind.set_xlabel("Area in the layer, m²", color="#666666")
    behind.tick_params(colors="#666666")
    behind.spines[:].set_visible(False)
    panel.set(zorder=behind.get_zorder() + 1, facecolor="none")
    tidy(panel)
    return panel


def profile_of(light: Absorption, band: int, count: int) -> Profile:
    layout, job = light._source.layout, light._source.job
    if not any(shape.area_vectors.any() and len(shape.plants) for shape in layout.shapes):
        raise InputError("The scene has no surfaces, so there is no profile to draw.")
    if job is None:
        edges, layer = _layers(_heights(light), count)
        area = np.bincount(layer, light.area, count).astype(float)
        totals = light._source.known["triangle",].regrouped(cast("Grouping", _Layers(layer, count)))
        flux, variance = totals.sums[:, ABSORBED_FLUX, band], totals.variance()[:, band]
    else:
        heights, stands_for, value = _traced_sample(job.here(), band)
        edges, layer = _layers(heights, count)
        area, flux = (np.bincount(layer, stands_for * a, count).astype(float) for a in (1, value))
        # The spread within a layer holds the noise of the rays and that of the sample.
        deviation = value - flux[layer] / area[layer]
        variance = np.bincount(layer, (stands_for * deviation) ** 2, count).astype(float)
    scale = light._irradiance[band] / np.where(area > 0, area, np.nan)
    return Profile(edges, area, flux * scale, np.sqrt(variance) * scale)


class _Layers:
    """As much of a grouping as `Totals.regrouped` needs."""

    def __init__(self, layer: Ints, count: int) -> None:
        self.of, self.count = layer.take, count


def _heights(light: Absorption) -> Floats:
    """Of every row's centre."""
    placed = (
        at[:, 2, :3] @ vertices[faces].mean(axis=1).T + at[:, 2, 3:]
        for vertices, faces, at in light._scene._parts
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
