"""One query for absorbed light, which can be traced again for another grouping."""

from dataclasses import dataclass, replace

import numpy as np

from lightcanopy.engine.backends import status
from lightcanopy.engine.bundles.triangles import Triangles as BundledTriangles
from lightcanopy.engine.executor import Executor
from lightcanopy.engine.tracing import rounds
from lightcanopy.errors import LightCanopyError, warn
from lightcanopy.queries.absorption.balance import Balance, balance_of
from lightcanopy.queries.absorption.pools import BundlePool, Pool
from lightcanopy.queries.absorption.setting import MOST_BATCHES, Setting
from lightcanopy.scene.grouping import Grouping, Triangles
from lightcanopy.util.progress import progress_of
from lightcanopy_kernels.integrator.tallies import ABSORBED_FLUX

MAX_TOTAL_RAYS = 2**33  # so that the strata of a single triangle can be counted in 64 bits

_FIRST_ROUND = 256  # rays for each group that has a target
_SMALLEST_ROUND = 1 << 13
_FULL_BALANCE = 1 << 18  # above this, a balance of its own takes a quarter as many rays
_FINEST_PATCHES = 1 << 26  # rays, beyond which the patches of bundles get no finer


@dataclass(frozen=True, kw_only=True)
class Job(Setting):
    method: str
    """That of its paths."""
    chosen_by_auto: bool
    rays: int
    """In all; with a target, the most."""
    target: float | None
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

    def run(
        self, cells: Grouping, judged: Grouping, bundled: BundledTriangles | None = None
    ) -> Pool:
        """Estimate the light of `cells`: with bundles if their triangles are given.

        The target is for `judged`, which must be `cells` unless those are triangles.
        """
        pool = (
            Pool(self, cells, self.method, self.rays)
            if bundled is None
            else BundlePool(self, cells, bundled)
        )
        with self.executor:
            if self.target is None:
                with progress_of("Tracing", self.rays, self.progress) as advance:
                    pool.trace(self.rays, pool.area > 0, advance)
            elif not self._meet_target(pool, judged, self.target):
                return self.run(cells, judged)
        return pool

    def balance(self, rays: int) -> Balance:
        """From forward paths of its own."""
        rays = min(rays, max(rays // 4, _FULL_BALANCE))
        with progress_of("Tracing the balance", rays, self.progress) as advance:
            _, fluxes = self.forwards(None, rays, min(rays, MOST_BATCHES), self.seed, advance)
        return balance_of(fluxes * len(fluxes) / self.tile_area, np.ones(len(fluxes)))

    def _meet_target(self, pool: Pool, judged: Grouping, target: float) -> bool:
        """Trace in rounds, unless the bias of bundles bars the way. Say whether it did not."""
        owner, regroup = np.arange(pool.cells.count), type(judged) is not type(pool.cells)
        owner = judged.of(owner) if regroup else owner
        area = np.bincount(owner, pool.area, judged.count)
        per_area = 1 / np.where(area > 0, area, 1)[:, None]
        uncertain = area > 0
        more = max(_FIRST_ROUND * judged.count, _SMALLEST_ROUND)
        with progress_of("Tracing", int(uncertain.sum()), self.progress, steady=False) as advance:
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
                advance(int(uncertain.sum() - missed.sum()))
                uncertain = missed
                more = max(int(pool.next_round(samples[uncertain].sum())), _SMALLEST_ROUND)
                if not uncertain.any() or self.rays - pool.spent < more / 8:
                    break
                if more > _FINEST_PATCHES and now.bias.any():
                    bias = (now.bias * per_area) ** 2
                    if rounds.too_uncertain(value, bias, samples, self.lit, target)[
                        uncertain
                    ].any():
                        return False
        what = "triangles" if isinstance(judged, Triangles) else "groups"
        rounds.warn_of_missed_target(uncertain, what, target, f"total_rays={self.rays}")
        return True
