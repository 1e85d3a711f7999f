"""One query for absorbed light, which can be traced again for another grouping.

Reverse and forward paths estimate the same light, and are as good as each other when they are as
dense: so many points on each m² of a triangle, or so many paths onto each m² of the tile. So they
are weighted by those densities, which are known beforehand and bring no bias (the balance
heuristic of Veach and Guibas 1995). Rounds towards a target error are pooled in the same way.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.backends import status
from lightcanopy.engine.executor import Executor
from lightcanopy.engine.packing.faces import sample_shares
from lightcanopy.engine.tracing import rounds
from lightcanopy.engine.tracing.from_faces import face_totals
from lightcanopy.engine.tracing.from_lights import forward_totals
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.errors import LightCanopyError, warn
from lightcanopy.queries.absorption.balance import Balance, balance_of
from lightcanopy.scene.grouping import Grouping, Triangles
from lightcanopy.scene.layout import Layout
from lightcanopy.util.checks import Floats
from lightcanopy.util.progress import progress_of
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.sources.faces import Faces
from lightcanopy_kernels.traversal.world import World

MAX_TOTAL_RAYS = 2**33  # so that the strata of a single triangle can be counted in 64 bits
_MOST_SAMPLES = 2**44  # over the whole scene, when only a few triangles take theirs

_FIRST_ROUND = 256  # rays for each group that has a target
_SMALLEST_ROUND = 1 << 13
_LEAST_SHARE = 0.25  # of the rays go each way, for the sake of small organs and of the balance
_FULL_BALANCE = 1 << 18  # above this, a balance of its own takes a quarter as many rays
_MOST_BATCHES = 32
_BATCH_VALUES = 1 << 23  # cells times batches times bands

_Mask = NDArray[np.bool_]


@dataclass(frozen=True, kw_only=True)
class Job:
    world: World
    forward_optics: Floats
    absorptance: Floats
    emitters: Emitters
    lit: _Mask
    layout: Layout
    faces: Faces
    method: str
    backend: str
    chosen_by_auto: bool
    executor: Executor
    rays: int
    """In all; with a target, the most."""
    target: float | None
    seed: int
    progress: bool

    def here(self) -> "Job":
        """As it can be run again, perhaps on a machine without the backend that it chose."""
        if self.executor.is_remote:
            try:
                with self.executor:
                    return self
            except LightCanopyError as error:
                warn(f"Tracing on this machine. {error}")
                return replace(self, executor=Executor(), backend="auto")
        lost = self.chosen_by_auto and not status(self.backend)[0]
        return replace(self, backend="cpu") if lost else self

    def run(self, cells: Grouping, judged: Grouping) -> tuple[Totals, Balance | None, int]:
        """Totals for `cells`, the balance if it came with them, and the number of paths.

        The target is for `judged`, which must be `cells` unless those are triangles.
        """
        pool = _Pool(self, cells)
        with self.executor:
            if self.target is None:
                with progress_of("Tracing", self.rays, self.progress) as advance:
                    pool.trace(self.rays, pool.area > 0, advance)
            else:
                self._meet_target(pool, judged, self.target)
        balance = (
            balance_of(np.concatenate(pool.shares), np.array(pool.weights)) if pool.shares else None
        )
        return pool.totals, balance, pool.spent

    def balance(self, rays: int) -> Balance:
        """From forward paths of its own."""
        rays = min(rays, max(rays // 4, _FULL_BALANCE))
        with progress_of("Tracing the balance", rays, self.progress) as advance:
            _, fluxes = self.forwards(None, rays, min(rays, _MOST_BATCHES), self.seed, advance)
        return balance_of(fluxes * len(fluxes) / self.tile_area, np.ones(len(fluxes)))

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
        arguments = (
            self.executor.tracer(self.backend, world, rays),
            self.absorptance,
            self.emitters,
            cells,
        )
        return forward_totals(*arguments, rays=rays, batches=batches, seed=seed, advance=advance)

    def _meet_target(self, pool: "_Pool", judged: Grouping, target: float) -> None:
        owner, regroup = np.arange(pool.cells.count), type(judged) is not type(pool.cells)
        owner = judged.of(owner) if regroup else owner
        area = np.bincount(owner, pool.area, judged.count)
        per_area = 1 / np.where(area > 0, area, 1)[:, None]
        uncertain = area > 0
        more = max(_FIRST_ROUND * judged.count, _SMALLEST_ROUND)
        with progress_of("Tracing", uncertain.sum(), self.progress, steady=False) as advance:
            while True:
                pool.trace(
                    min(more, self.rays - pool.spent), uncertain[owner], lambda _: advance(0)
                )
                now = pool.totals.regrouped(judged) if regroup else pool.totals
                value, variance = (
                    now.sums[:, ABSORBED_FLUX] * per_area,
                    now.variance() * per_area**2,
                )
                samples = np.bincount(owner, pool.density * pool.area, judged.count)
                missed = uncertain & rounds.too_uncertain(
                    value, variance, samples, self.lit, target
                )
                advance(uncertain.sum() - missed.sum())
                uncertain = missed
                enough = rounds.GROWTH * pool.spent
                if self.method != "lights":  # only reverse paths can go to the few that need them
                    enough = min(enough, 2 * samples[uncertain].sum())
                more = max(int(enough), _SMALLEST_ROUND)
                if not uncertain.any() or self.rays - pool.spent < more / 8:
                    break
        what = "triangles" if isinstance(judged, Triangles) else "groups"
        rounds.warn_of_missed_target(uncertain, what, target, f"total_rays={self.rays}")


class _Pool:
    """The estimate for some cells from all the paths so far."""

    def __init__(self, job: Job, cells: Grouping) -> None:
        self._job, self.cells = job, cells
        self.area = cells.total(job.layout.areas)
        self._share = cells.total(functools.partial(sample_shares, job.faces))
        bands = len(job.lit)
        batches = min(max(_BATCH_VALUES // max(cells.count * bands, 1), 4), _MOST_BATCHES, job.rays)
        self.totals = Totals.zeros(cells.count, bands, batches * (job.method != "surfaces"))
        self.density = np.zeros(cells.count)
        self.spent = 0
        self.shares: list[Floats] = []
        self.weights: list[int] = []

    def trace(self, rays: int, wanted: _Mask, advance: Callable[[int], None]) -> None:
        """Spend some more rays, as far as may be on the `wanted` cells."""
        job, seed = self._job, rounds.seed_for(self._job.seed, self.spent)
        forward = round(rays * self._forward_share(self.area[wanted].sum()))
        if job.method != "surfaces" and not self.spent:
            forward = max(forward, 1)
        if forward < rays and (share := self._share[wanted].sum()) > 0:
            samples = min(max(round((rays - forward) / 2 / share), 1), _MOST_SAMPLES)
            new = face_totals(
                job.executor.tracer(job.backend, job.world, rays),
                job.faces,
                job.absorptance,
                job.emitters,
                self.cells,
                samples=samples,
                seed=seed,
                advance=advance,
                wanted=None if wanted.all() else lambda rows: wanted[self.cells.of(rows)],
            )
            self._join(new, samples * self._share * wanted / np.where(self.area > 0, self.area, 1))
        if forward:
            batches = self.totals.batches.shape[1]
            new, fluxes = job.forwards(self.cells, forward, batches, seed, advance)
            self._join(new, np.full(self.cells.count, forward / job.tile_area))
            self.shares.append(fluxes * (batches / job.tile_area))
            self.weights += [forward] * batches
        self.spent += rays

    def _forward_share(self, area: float) -> float:
        if self._job.method != "both":
            return float(self._job.method == "lights")
        # For one density, reverse paths cost this many times as much as forward ones.
        cost = 2 * area / self._job.tile_area
        share = min(cost**2 / (1 + cost**2), 1 - _LEAST_SHARE)
        return max(share, _LEAST_SHARE) if not self.spent else share * (share > _LEAST_SHARE)

    def _join(self, new: Totals, density: Floats) -> None:
        self.density += density
        weight = density / np.where(self.density > 0, self.density, 1)
        self.totals.scale(1 - weight)
        new.scale(weight)
        self.totals.sums[:] += new.sums
        self.totals.rays[:] += new.rays
        self.totals.batches[:, : new.batches.shape[1]] += new.batches
