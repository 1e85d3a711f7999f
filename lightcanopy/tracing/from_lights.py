"""Forward paths, from the lights onto a tile.

They go in batches, each spread evenly over the tile and the lights. The errors come from the
differences between batches, which are independent.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lightcanopy.backends.cpu import Tracer
from lightcanopy.checks import Floats
from lightcanopy.grouping import Grouping
from lightcanopy.layout import Ints
from lightcanopy.tracing.rounds import seed_for
from lightcanopy.tracing.totals import Totals
from lightcanopy_kernels.events import EVERYTHING
from lightcanopy_kernels.lighting import Lighting
from lightcanopy_kernels.tallies import tally_events

_MOST_VALUES = 24_576  # paths times bands in a task


def forward_totals(
    tracer: Tracer,
    absorptance: Floats,
    lighting: Lighting,
    grouping: Grouping | None,
    *,
    rays: int,
    batches: int,
    seed: int,
    advance: Callable[[int], None],
) -> tuple[Totals, Floats]:
    """Totals for each group, and (batches, 3, bands) fluxes: canopy, ground and escaped.

    The tracer's optics must be for forward paths. Without a grouping there are only the fluxes.
    """
    bands = tracer.bands
    tasks = batches * math.ceil(rays / batches / max(_MOST_VALUES // bands, 64))
    count = -(-rays // tasks)
    area_per_path = tracer.world.tile_x * tracer.world.tile_y / (tasks * count)
    sky_share = _sky_share(lighting)

    def trace(task: int) -> tuple[NDArray[np.void], Floats, Floats, Ints]:
        rank, batch = divmod(task, batches)
        sights, colours = tracer.emit(
            lighting,
            seed=seed_for(seed, batch),
            first=rank * count,
            count=count,
            sky_share=sky_share,
        )
        events, weights = tracer.log(sights, EVERYTHING)
        groups = np.empty(0, np.int64) if grouping is None else grouping.of(events["row"].copy())
        return events, weights, colours * area_per_path, groups

    grouping = grouping if grouping is not None and grouping.count else None
    sums, hits, by_batch = totals = Totals.zeros(grouping.count if grouping else 0, bands, batches)
    fluxes = np.zeros((batches, 3, bands))
    with tracer.running(trace, range(tasks)) as results:
        for task, (events, weights, colours, groups) in enumerate(results):
            tallies = sums, by_batch, hits, fluxes[task % batches]
            tally_events(events, weights, colours, absorptance, groups, task % batches, *tallies)
            advance(count)
    return totals, fluxes


def _sky_share(lighting: Lighting) -> float:
    """How many of the paths come from skies, and not from beams."""
    beams = (lighting.beam_irradiance * lighting.beam_direction[:, 2:]).sum(axis=0)
    if not beams.any():
        return 1.0
    if not (lighting.even.any() or lighting.shape_radiance.any()):
        return 0.0
    return float(np.clip(1 - (beams.min() + beams.max()) / 2, 0.02, 0.98))
