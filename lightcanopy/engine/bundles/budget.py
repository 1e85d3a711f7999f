"""Share a query's work out over batches, bundles and lines. Work is counted in hits."""

from typing import NamedTuple

import numpy as np

from lightcanopy.engine.bundles.ground import footprint
from lightcanopy.engine.bundles.lattices import MOST_LINES
from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy_kernels.optics.emitters import Emitters

HITS_PER_RAY = 8
"""What bundles spend in place of each of a query's rays."""

FEWEST_BATCHES, MOST_BATCHES = 8, 32

_HITS_PER_TRIANGLE = 1.5  # in a bundle: with more, more directions would be the better buy
_SMALLEST_BUNDLE = 1 << 11  # hits, which take about as long as Python does for each bundle
_FEWEST_BUNDLES, _USUAL_BUNDLES = 12, 64  # in a batch
_LINE_COST = 0.3  # in hits
_BEAM_SHARE = 0.5  # of the bundles, if all the light comes in beams


class Budget(NamedTuple):
    batches: int
    diffuse: int
    """The bundles across the sky in each batch."""
    beams: int
    """Those towards directional emitters."""
    density: float
    """Of a bundle's lines, for each m² across them."""
    hits: int
    """About how many a bundle has."""
    lines: int

    @property
    def hits_per_area(self) -> float:
        """In one batch, on a surface that faces any way."""
        return self.diffuse * self.density / 2


def fewest_rays(triangles: int) -> int:
    """With fewer, most triangles would have no hit in most batches."""
    return max(8 * triangles, 1 << 13)


def silhouettes(triangles: Triangles) -> tuple[float, float]:
    """Give the mean area that the triangles show to a bundle, and the area that it must cover."""
    _, (x, y) = footprint(triangles)
    z = 0 if triangles.tile.any() else np.ptp(triangles.box[:, 2])
    return float(triangles.area.sum(dtype=float)) / 2, float(x * y + y * z + z * x) / 2


def budget_for(
    triangles: Triangles, emitters: Emitters, rays: float, batches: int | None = None
) -> Budget:
    hits = HITS_PER_RAY * max(rays, fewest_rays(len(triangles.area)))
    in_all = hits / (_HITS_PER_TRIANGLE * len(triangles.area) + _SMALLEST_BUNDLE)
    # More batches tell the error better, but each costs a pass over all the patches.
    usual = _USUAL_BUNDLES if len(triangles.area) > _SMALLEST_BUNDLE else _FEWEST_BUNDLES
    batches = batches or int(np.clip(in_all // usual, FEWEST_BATCHES, MOST_BATCHES))
    bundles = max(in_all / batches, _FEWEST_BUNDLES)
    in_beams = (emitters.direction[:, 2:] * emitters.irradiance).sum(axis=0).max()
    beams = int(np.ceil(_BEAM_SHARE * in_beams * bundles - 1e-9 * in_beams))
    diffuse = 2 * round((bundles - beams) / 2)
    filled, covered = silhouettes(triangles)
    density = hits / batches / (diffuse + beams) / (filled + _LINE_COST * covered)
    density = min(density, MOST_LINES / 2 / covered)
    return Budget(
        batches, diffuse, beams, density, round(density * filled), round(density * covered)
    )
