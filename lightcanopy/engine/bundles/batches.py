"""Draw batches of bundles for a scene and its lights."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.bundles import directions
from lightcanopy.engine.bundles.budget import Budget
from lightcanopy.engine.bundles.ground import Ground
from lightcanopy.engine.bundles.lattices import lattices
from lightcanopy.engine.bundles.optics import to_channels
from lightcanopy.engine.bundles.triangles import Triangles
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.runtime.arrays import Float32s

_BEAMS_ALONE = 2


class Batch(NamedTuple):
    """Bundles that together give an unbiased estimate of all the light that is exchanged."""

    bundles: NDArray[np.void]
    """Those across the sky come first, and then the beams."""
    light: Float32s
    """(band groups, bundles, CHANNELS): what enters at the top of each line."""
    diffuse: int
    """How many are not beams."""
    brightest: float
    """A bound on any side's irradiance."""

    @property
    def line_area(self) -> float:
        """The weight of a typical line."""
        return float(self.bundles["weight"][: self.diffuse or None].mean())


def draw_batch(
    triangles: Triangles,
    ground: Ground,
    emitters: Emitters,
    budget: Budget,
    diffuse: int,
    random: np.random.Generator,
) -> Batch:
    """Draw so many `diffuse` bundles, and beams in the budget's proportion or else alone."""
    beams = -(-budget.beams * diffuse // budget.diffuse) if diffuse else _BEAMS_ALONE
    aimed = directions.joined(
        directions.across_the_sky(emitters, diffuse, random),
        directions.towards_beams(emitters, beams, random),
    )
    # With one spacing, rows and walls could get the same wrong number of lines in every batch.
    bundles = lattices(triangles, ground, aimed, budget.density * random.uniform(0.8, 1.2), random)
    return Batch(bundles, to_channels(aimed.light), diffuse, 1 + (aimed.weight @ aimed.light).max())
