"""What bundles leave on the triangles, and where a tile's light ends up."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lightcanopy.engine.bundles.optics import from_channels, to_channels
from lightcanopy.engine.bundles.solver import Solver
from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.layout import BANDS_IN_ROW, SHIFT
from lightcanopy_kernels.bundles.results import add_absorbed, add_to_groups, add_to_rows
from lightcanopy_kernels.runtime.arrays import Float32s
from lightcanopy_kernels.runtime.channels import CHANNELS
from lightcanopy_kernels.runtime.threads import chunks, run_all
from lightcanopy_kernels.traversal.world import BACK, FRONT, GROUND


class Fates(NamedTuple):
    """The flux that ends in the canopy, in the ground, and nowhere."""

    batches: Floats
    """(batches, 3, bands)."""
    bias: Floats
    """(3, bands)."""


def bundle_totals(
    solver: Solver, absorptance: Floats, rows: int, advance: Callable[[float], None]
) -> tuple[Totals, Fates]:
    """Give totals for each of a scene's `rows`. `advance` is told what share has been done."""
    triangles, batches, bands = solver.triangles, solver.budget.batches, absorptance.shape[-1]
    count, groups = len(triangles.row), -(-bands // BANDS_IN_ROW)
    kept = to_channels(absorptance, shift=True)
    sums = np.zeros((groups, count, 2, CHANNELS), np.float32)
    absorbed = np.empty((groups, batches, count, SHIFT), np.float32)
    fates = np.empty((batches, groups, 3, CHANNELS))
    for batch, flux in enumerate(solver.batches()):

        def add(piece: slice, batch: int = batch, flux: Float32s = flux) -> Floats:
            total = np.zeros((groups, CHANNELS))
            for group in range(groups):
                own = flux[group, piece], triangles.surface[piece], kept[group], sums[group, piece]
                add_absorbed(*own, absorbed[group, batch, piece], total[group])
            return total

        ground = flux[:, count:].sum(axis=1, dtype=float)
        ground[..., :SHIFT] -= ground[..., SHIFT:]
        fates[batch, :, 0] = np.sum(run_all(add, chunks(count, 1 << 15)), axis=0)
        fates[batch, :, 1] = ground[:, FRONT] * kept[:, GROUND, FRONT]
        fates[batch, :, 2] = ground[:, BACK]
        advance(1 / batches)

    totals = Totals.zeros(rows, bands, batches)
    for group in range(groups):
        own = sums[group], absorbed[group], triangles.surface, kept[group], triangles.row
        add_to_rows(*own, group * BANDS_IN_ROW, totals.sums, totals.batches, totals.bias)
    fates = fates.swapaxes(0, 1)
    return totals, Fates(
        from_channels(fates, bands), from_channels(fates, bands, SHIFT).mean(axis=0)
    )


def by_group(
    flux: Float32s, triangles: Triangles, absorptance: Floats, groups: Ints, count: int
) -> Floats:
    """Add up one batch's flux by the triangles' `groups`, leaving out those of group -1.

    Gives (2, groups, 3, bands): the flux and its bias, on the front, on the back and absorbed.
    """
    sums = np.zeros((len(flux), count, 3, CHANNELS))
    for own, kept, total in zip(flux, to_channels(absorptance, shift=True), sums, strict=True):
        add_to_groups(own, triangles.surface, kept, groups, total)
    return np.stack([from_channels(sums, absorptance.shape[-1], start) for start in (0, SHIFT)])


def as_batches(values: Floats, biases: Floats) -> Floats:
    """Spread an even number of batches so that their standard error also covers their bias."""
    signs = np.resize([1, -1], len(values)).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray(values + signs * np.sqrt(len(values) - 1) * biases.mean(axis=0))
