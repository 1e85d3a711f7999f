"""Find with bundles what groups of triangles absorb from each patch of the sky and each sun."""

from typing import NamedTuple

import numpy as np

from lightcanopy.engine.bundles.on_faces import as_batches, by_group
from lightcanopy.engine.bundles.solver import Solver
from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy.engine.packing.lights import directional_emitters
from lightcanopy.engine.tracing.rounds import seed_for
from lightcanopy.queries.seasons import dome
from lightcanopy.queries.seasons.responses import BATCHES, Advance, OnFaces, Responses
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX
from lightcanopy_kernels.maths.patches import PATCHES
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime.arrays import Float32s

_SUN_BATCHES = 3


class WithBundles(NamedTuple):
    """Each patch of the sky lights the scene on its own, as a table of directions."""

    paths: OnFaces
    triangles: Triangles
    optics: Floats

    def trace(self, suns: Floats, seed: int, advance: Advance) -> Responses:
        paths, bands = self.paths, self.optics.shape[-1]
        found = Responses.empty(BATCHES, len(suns), paths.grouping.count, bands)
        groups = paths.grouping.of(self.triangles.row)
        for patch, (towards, shares) in enumerate(zip(*dome.quadrature(), strict=True)):
            emitters = directional_emitters(towards, np.tile(shares[:, None] / shares.sum(), bands))
            solver = self._solver(emitters, seed_for(seed, patch))
            direct = solver.exchange.new_flux()
            parts = [
                (self._absorbed(direct, groups), self._absorbed(flux - direct, groups))
                for flux in solver.batches(direct)
            ]
            batches = as_batches(*np.moveaxis(np.array(parts), 2, 0))
            found.sky[..., patch] = np.moveaxis(batches, 1, -1) * shares.sum()
            advance(0.9 / PATCHES)

        # The suns take any patch's budget. Their unscattered light needs no pilot.
        solver = self._solver(emitters, seed_for(seed, PATCHES))
        for sun, towards in enumerate(suns):
            beam = directional_emitters(towards[None], np.ones((1, bands)))
            light = [self._absorbed(solver.step(beam, 0), groups)[0] for _ in range(_SUN_BATCHES)]
            found.sun[sun] = np.mean(light, axis=0)
            found.sun_variance[sun] = np.var(light, axis=0, ddof=1) / _SUN_BATCHES
            advance(0.1 / len(suns))
        return found

    def _solver(self, emitters: Emitters, seed: int) -> Solver:
        return Solver(
            self.triangles, self.optics, emitters, self.paths.rays / PATCHES, seed, BATCHES
        )

    def _absorbed(self, flux: Float32s, groups: Ints) -> Floats:
        """Give (2, groups, bands): what each absorbs per m², and the bias of that."""
        paths = self.paths
        sums = by_group(flux, self.triangles, paths.absorptance, groups, paths.grouping.count)
        return sums[:, :, ABSORBED_FLUX] * paths.per_area[:, None]
