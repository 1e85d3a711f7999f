"""All that a query for absorbed light needs to trace: the packed scene, and where to trace it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.executor import Executor
from lightcanopy.engine.tracing.from_lights import forward_totals
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Layout
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.sources.faces import Faces
from lightcanopy_kernels.traversal.world import World

MOST_BATCHES = 32


@dataclass(frozen=True, kw_only=True)
class Setting:
    world: World
    forward_optics: Floats
    absorptance: Floats
    emitters: Emitters
    lit: NDArray[np.bool_]
    layout: Layout
    faces: Faces
    backend: str
    executor: Executor
    seed: int

    @property
    def tile_area(self) -> float:
        return self.world.tile_x * self.world.tile_y

    def forwards(
        self,
        cells: Grouping | None,
        rays: int,
        batches: int,
        seed: int,
        advance: Callable[[int], None],
    ) -> tuple[Totals, Floats]:
        world = self.world._replace(optics=self.forward_optics)
        tracer = self.executor.tracer(self.backend, world, rays)
        arguments = tracer, self.absorptance, self.emitters, cells
        return forward_totals(*arguments, rays=rays, batches=batches, seed=seed, advance=advance)
