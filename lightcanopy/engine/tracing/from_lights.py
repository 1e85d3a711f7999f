"""Forward paths, from the lights onto a tile.

They go in batches, each spread evenly over the tile and the lights. The errors come from the
differences between batches, which are independent.
"""

import math
from collections.abc import Callable

import numpy as np

from lightcanopy.engine.backends.tracer import Deposit, Shower, Tracer
from lightcanopy.engine.tracing.rounds import seed_for
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.scene.grouping import Grouping
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import Emitters

_MOST_VALUES = 24_576  # paths times bands in a task


def forward_totals(
    tracer: Tracer,
    absorptance: Floats,
    emitters: Emitters,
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
    tasks = batches * math.ceil(rays / batches / tracer.task_scale / max(_MOST_VALUES // bands, 64))
    count = -(-rays // tasks)
    area_per_path = tracer.world.tile_x * tracer.world.tile_y / (tasks * count)
    sky_share = _sky_share(emitters)

    def trace(task: int) -> Deposit:
        rank, batch = divmod(task, batches)
        shower = Shower(
            emitters, sky_share, seed_for(seed, batch), rank * count, count, area_per_path
        )
        return tracer.rain(shower, absorptance, grouping)

    grouping = grouping if grouping is not None and grouping.count else None
    sums, hits, by_batch = totals = Totals.zeros(grouping.count if grouping else 0, bands, batches)
    fluxes = np.zeros((batches, 3, bands))
    with tracer.running(trace, range(tasks)) as results:
        for task, deposit in enumerate(results):
            deposit(sums, by_batch, hits, fluxes[task % batches], task % batches)
            advance(count)
    return totals, fluxes


def _sky_share(emitters: Emitters) -> float:
    """How many of the paths come from skies, and not from beams."""
    beams = (emitters.beam_irradiance * emitters.beam_direction[:, 2:]).sum(axis=0)
    if not beams.any():
        return 1.0
    if not (emitters.even.any() or emitters.shape_radiance.any()):
        return 0.0
    return float(np.clip(1 - (beams.min() + beams.max()) / 2, 0.02, 0.98))
