"""Solve for the light on every patch: a pilot, then finer patches, then batch after batch."""

from collections.abc import Callable, Iterator
from copy import deepcopy

import numpy as np

from lightcanopy.engine.bundles import patches, pilot
from lightcanopy.engine.bundles.batches import Batch, draw_batch
from lightcanopy.engine.bundles.budget import budget_for
from lightcanopy.engine.bundles.casting import Caster, Casters
from lightcanopy.engine.bundles.choice import threads_for
from lightcanopy.engine.bundles.directions import with_halos_as_beams
from lightcanopy.engine.bundles.exchange import Exchange
from lightcanopy.engine.bundles.ground import ground_under
from lightcanopy.engine.bundles.optics import optics_of, to_channels
from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy.errors import warn
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.layout import Chain, Patches
from lightcanopy_kernels.bundles.raster import cast_lattice
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime.arrays import Float32s
from lightcanopy_kernels.runtime.channels import CHANNELS

_PILOT = 8  # bundles across the sky
_WARM_UP = 2  # batches
_LINES_ON_GROUND = 128  # on each of its patches in a batch
_MOST_GROUND = 1 << 18  # patches


class Solver:
    """Lights some triangles, given a forward table of optics.

    The emitters must give open ground an irradiance of 1 in each band that they light at all.
    """

    def __init__(
        self,
        triangles: Triangles,
        optics: Floats,
        emitters: Emitters,
        rays: float,
        seed: int,
        batches: int | None = None,
    ) -> None:
        self.triangles, self.emitters = triangles, emitters
        self._sources = with_halos_as_beams(emitters)
        self.budget = budget = budget_for(triangles, self._sources, rays, batches)
        self.random, self._optics = np.random.default_rng(seed), optics_of(optics)
        self.casters = Casters(threads_for(len(triangles.row), optics.shape[-1]), budget.hits)
        squares = min(
            budget.lines * budget.diffuse / _LINES_ON_GROUND, _MOST_GROUND / len(self._optics)
        )
        self.ground = ground_under(triangles, squares)
        self._ground_areas = self.ground.areas()
        skies = emitters.uniform_radiance + emitters.sky_radiance.sum(axis=0)
        self._lit = to_channels(np.sign(skies + emitters.irradiance.sum(axis=0)))
        self._use(patches.whole(triangles, self._ground_areas))
        self.exchange.darken()

    def batches(self, direct: Float32s | None = None) -> Iterator[Float32s]:
        """Give each batch's (band groups, elements, 2, CHANNELS) flux. The ground's comes last.

        Each scatters what the one before found, along lines that are independent of it. An array
        that is given as `direct` receives the beams' part of each.
        """
        budget, closeness = self.budget, self._run_pilot()
        hits = (self.triangles.area * budget.hits_per_area).astype(np.float32)
        self._refine(
            patches.refined(self.triangles, self._ground_areas, hits, closeness, len(self._optics))
        )
        # Short batches go first, so that the patches can forget the pilot's errors.
        short = max(2 * round(budget.diffuse / 8), min(budget.diffuse, _PILOT))
        for _ in range(_WARM_UP):
            self.step(self._sources, short)
        for _ in range(budget.batches):
            yield self.step(self._sources, budget.diffuse, direct)

    def step(self, emitters: Emitters, diffuse: int, direct: Float32s | None = None) -> Float32s:
        """Exchange light along fresh bundles. With no `diffuse` ones, there are only beams."""
        batch = self._draw(emitters, diffuse)
        self.brightest = batch.brightest
        return self.exchange.step(batch, self._casting(batch), direct=direct)

    def _draw(self, emitters: Emitters, diffuse: int) -> Batch:
        return draw_batch(self.triangles, self.ground, emitters, self.budget, diffuse, self.random)

    def _casting(self, batch: Batch) -> Callable[[Caster, int], Chain]:
        scene, bundles = (self.triangles.groups, self.grid), batch.bundles
        lines = (bundles["columns"] * bundles["rows"]).tolist()
        return lambda caster, index: caster.cast(lines[index], cast_lattice, *scene, bundles[index])

    def _use(self, cut: Patches) -> None:
        first_ground = 2 * (len(cut.area) - len(self._ground_areas))
        self.grid = self.ground.grid._replace(first_side=first_ground)
        self.exchange = Exchange(cut, first_ground, self._optics, self._lit, self.casters)

    def _run_pilot(self) -> Float32s:
        """Solve roughly with whole triangles, and give their closeness."""
        batch = self._draw(self._sources, _PILOT)
        cast = self._casting(batch)
        chains = self.casters.run(
            lambda caster, index: deepcopy(cast(caster, index)), len(batch.bundles)
        )
        if not pilot.converge(self.exchange, batch, chains):
            warn(
                "Light bounces so often in this scene that bundles did not converge, so the result "
                "may be too dark by more than its standard error. Trace paths instead."
            )
        return pilot.closeness_of(self.triangles.length, batch, chains)

    def _refine(self, cut: Patches) -> None:
        """Go on with finer patches, each of which begins with the light of its triangle."""
        old, parent = self.exchange, patches.parents(cut, len(self.triangles.area))
        self._use(cut)
        self.exchange.mode, self.exchange.scattered = old.mode, old.scattered
        for known, new in ((old.sent, self.exchange.sent), (old.guesses, self.exchange.guesses)):
            source, target = (each.reshape(len(each), -1, 2 * CHANNELS) for each in (known, new))
            source.take(parent, axis=1, out=target, mode="clip")
