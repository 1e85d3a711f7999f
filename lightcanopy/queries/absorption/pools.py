"""Pool the estimates of several methods and rounds.

They estimate the same light, and are as good as each other when they are as dense: so many points
on each m² of a triangle, or so many paths onto each m² of the tile. So they are weighted by those
densities, which are known beforehand and bring no bias (the balance heuristic of Veach and Guibas
1995).
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.bundles import budget
from lightcanopy.engine.bundles.on_faces import bundle_totals
from lightcanopy.engine.bundles.solver import Solver
from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy.engine.packing.faces import sample_shares
from lightcanopy.engine.tracing import rounds
from lightcanopy.engine.tracing.from_faces import face_totals
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.queries.absorption.balance import Balance, balance_of
from lightcanopy.queries.absorption.setting import MOST_BATCHES, Setting
from lightcanopy.scene.grouping import Grouping
from lightcanopy.util.checks import Floats

Mask = NDArray[np.bool_]
Advance = Callable[[float], None]

_MOST_SAMPLES = 2**44  # over the whole scene, when only a few triangles take theirs
_LEAST_SHARE = 0.25  # of the rays go each way, for the sake of small organs and of the balance
_BATCH_VALUES = 1 << 23  # cells times batches times bands

_FEWEST_HITS = 8  # on a triangle, below which it also gets paths of its own
_PATHS_OF_ONE = np.array([4, 64])  # the fewest and the most of those, on average
_PATH_COST = 64  # in hits
_PATHS_SHARE = 0.05  # of the time of the bundles, for those paths


class Pool:
    """The estimate for some cells from all the paths so far."""

    def __init__(self, setting: Setting, cells: Grouping, method: str, rays: int) -> None:
        """`rays` is the most that will be spent."""
        self.setting, self.cells, self.method = setting, cells, method
        self.area = cells.total(setting.layout.areas)
        bands = len(setting.lit)
        self._batches = min(
            max(_BATCH_VALUES // max(cells.count * bands, 1), 4), MOST_BATCHES, rays
        )
        self.totals = Totals.zeros(cells.count, bands)
        self.density = np.zeros(cells.count)
        self.spent = 0
        self._fates: list[Floats] = []
        self._weights: list[int] = []
        self._fates_bias = np.zeros((3, bands))

    def trace(self, rays: int, wanted: Mask, advance: Advance) -> None:
        """Spend some more rays, as far as may be on the `wanted` cells."""
        setting, seed = self.setting, rounds.seed_for(self.setting.seed, self.spent)
        forward = round(rays * self._forward_share(self.area[wanted].sum()))
        if self.method != "surfaces" and not self.spent:
            forward = max(forward, 1)
        if forward < rays:
            self._trace_back(self._samples(rays - forward, wanted), rays, wanted, seed, advance)
        if forward:
            new, fluxes = setting.forwards(self.cells, forward, self._batches, seed, advance)
            self._join(new, np.full(self.cells.count, forward / setting.tile_area))
            self._add_fates(fluxes * (self._batches / setting.tile_area), forward)
        self.spent += rays

    def next_round(self, samples: float) -> float:
        """Give the rays to spend next, if what is still uncertain has had so many `samples`."""
        enough = rounds.GROWTH * self.spent
        # Only reverse paths can go to the few that need them.
        return enough if self.method == "lights" else min(enough, 2 * samples)

    def balance(self) -> Balance | None:
        if not self._fates:
            return None
        bias = self._fates_bias / sum(self._weights)
        return balance_of(np.concatenate(self._fates), np.array(self._weights), bias)

    @functools.cached_property
    def _share(self) -> Floats:
        return self.cells.total(functools.partial(sample_shares, self.setting.faces))

    def _samples(self, rays: float, wanted: Mask) -> int:
        """Give the samples of the whole scene, of which the `wanted` cells take so many rays."""
        share = self._share[wanted].sum() if wanted.any() else 0
        return min(max(round(rays / 2 / share), 1), _MOST_SAMPLES) if share > 0 else 0

    def _trace_back(
        self, samples: int, all_rays: int, wanted: Mask, seed: int, advance: Advance
    ) -> None:
        if not samples:
            return
        setting = self.setting
        new = face_totals(
            setting.executor.tracer(setting.backend, setting.world, all_rays),
            setting.faces,
            setting.absorptance,
            setting.emitters,
            self.cells,
            samples=samples,
            seed=seed,
            advance=advance,
            wanted=None if wanted.all() else lambda rows: wanted[self.cells.of(rows)],
        )
        self._join(new, samples * self._share * wanted / np.where(self.area > 0, self.area, 1))

    def _forward_share(self, area: float) -> float:
        if self.method != "both":
            return float(self.method == "lights")
        # For one density, reverse paths cost this many times as much as forward ones.
        cost = 2 * area / self.setting.tile_area
        share = min(cost**2 / (1 + cost**2), 1 - _LEAST_SHARE)
        return max(share, _LEAST_SHARE) if not self.spent else share * (share > _LEAST_SHARE)

    def _add_fates(self, shares: Floats, rays: int) -> None:
        self._fates.append(shares)
        self._weights += [rays] * len(shares)

    def _join(self, new: Totals, density: Floats) -> None:
        is_first = not self.density.any()
        self.density += density
        if is_first:
            self.totals = new
            return
        if new.batches.shape[1] > self.totals.batches.shape[1]:
            self.totals = self.totals._replace(batches=np.zeros_like(new.batches))
        rows = np.flatnonzero(density)
        self.totals.blend(new, rows, density[rows] / self.density[rows])


class BundlePool(Pool):
    """By triangle. Those that bundles hit too rarely or leak into, and the last few, get paths."""

    def __init__(self, setting: Setting, cells: Grouping, triangles: Triangles) -> None:
        super().__init__(setting, cells, "bundles", MOST_BATCHES)
        self._triangles, self._bundled = triangles, 0
        self._next_is_paths = False

    def trace(self, rays: int, wanted: Mask, advance: Advance) -> None:
        seed = rounds.seed_for(self.setting.seed, self.spent)
        rays = rays if self.spent else max(rays, budget.fewest_rays(len(self._triangles.row)))
        if self._next_is_paths:
            self._trace_back(self._samples(rays, wanted), rays, wanted, seed, advance)
        else:
            self._cast(rays, wanted, seed, advance)
        self.spent += rays

    def next_round(self, samples: float) -> float:
        # Each round of bundles has a pilot and patches of its own, so there are few.
        paths, bundles = rounds.GROWTH * 2 * samples, 2 * self._bundled
        self._next_is_paths = 4 * paths * _PATH_COST < bundles * budget.HITS_PER_RAY
        return paths if self._next_is_paths else bundles

    def _cast(self, rays: int, wanted: Mask, seed: int, advance: Advance) -> None:
        setting, triangles = self.setting, self._triangles
        batches = self.totals.batches.shape[1] or None
        solver = Solver(triangles, setting.forward_optics, setting.emitters, rays, seed, batches)
        new, fates = bundle_totals(
            solver, setting.absorptance, self.cells.count, lambda share: advance(share * rays)
        )
        plan = solver.budget
        del solver  # which frees its memory
        self._bundled += rays
        if setting.tile_area:
            shares = np.concatenate([fates.batches, fates.bias[None]]) / setting.tile_area
            if setting.world.ground_height == -np.inf:  # a black floor stood in for the void
                shares[:, 2] += shares[:, 1]
                shares[:, 1] = 0
            self._add_fates(shares[:-1], rays)
            self._fates_bias += shares[-1] * (rays * plan.batches)

        hits = (
            np.bincount(triangles.row, triangles.area, self.cells.count)
            * plan.hits_per_area
            * plan.batches
        )
        leaks = np.bincount(triangles.row, triangles.leaks, self.cells.count) > 0
        hits[leaks] = 0
        is_small = wanted & ~leaks & (hits < _FEWEST_HITS)
        affordable = _PATHS_SHARE * rays * budget.HITS_PER_RAY / _PATH_COST
        paths = np.clip(affordable, *(_PATHS_OF_ONE * is_small.sum()))
        if samples := self._samples(paths, is_small):
            # The patches around a tiny organ are far larger than it is, so it does without them.
            hits[is_small & (samples * self._share >= _FEWEST_HITS / 2)] = 0
        new.rays[:] = np.ceil(hits)
        self._join(new, hits / np.where(self.area > 0, self.area, 1))
        self._trace_back(samples, rays, is_small, seed, lambda _: advance(0))
        if (wanted & leaks).any():  # as many as paths alone would have given them
            self._trace_back(rays // 2, rays, wanted & leaks, seed, lambda _: advance(0))
