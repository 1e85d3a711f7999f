"""Forward paths, from the lights onto a tile.

They go in batches, each spread evenly over the tile and the lights. The errors come from the
differences between batches, which are independent.
"""

import math
from collections.abc import Callable

import numpy as np

from lightcanopy.engine.backends.tasks import Deposits, PhotonSource, Task
from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.engine.tracing.rounds import seed_for
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.scene.grouping import Grouping
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import FATES, add_deposits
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
    tally = Deposits(absorptance, grouping if grouping is not None and grouping.count else None)

    def task_of(number: int) -> Task[PhotonSource]:
        rank, batch = divmod(number, batches)
        block, own = slice(rank * count, (rank + 1) * count), seed_for(seed, batch)
        return Task(PhotonSource(emitters, sky_share, block, area_per_path, own, batch), tally)

    totals = Totals.zeros(tally.groups + FATES, bands, batches)
    with tracer.run(map(task_of, range(tasks))) as results:
        for source, scores in results:
            add_deposits(scores.bins, scores.values, source.batch, *totals[:3])
            advance(count)
    fluxes = totals.batches[-FATES:].transpose(1, 0, 2).copy()
    return totals.at(slice(-FATES)), fluxes


def _sky_share(emitters: Emitters) -> float:
    """How many of the paths come from skies, and not from beams."""
    beams = (emitters.irradiance * emitters.direction[:, 2:]).sum(axis=0)
    if not beams.any():
        return 1.0
    if not (emitters.uniform_radiance.any() or emitters.sky_radiance.any()):
        return 0.0
    return float(np.clip(1 - (beams.min() + beams.max()) / 2, 0.02, 0.98))
