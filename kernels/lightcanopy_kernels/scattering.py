"""What a surface does to a path: the choice among its lobes, and Russian roulette.

A path carries a weight for each band. The table of optics is (surfaces, 2 sides, 3 lobes, bands),
where the side is the one that the path arrives on.
"""

from lightcanopy_kernels.arrays import Float64s
from lightcanopy_kernels.compiling import inline

FRONT, BACK = 0, 1
REFLECTED, DIFFUSED, DIRECT = 0, 1, 2
ABSORBED = -1

ROULETTE_WEIGHT = 0.5
"""A path whose heaviest band falls below this either ends, or goes on at this weight."""

LONG_PATH = 256


@inline
def heaviest(weight: Float64s, lobes: Float64s, lobe: int) -> float:
    """The largest weight that any band would have after `lobe`."""
    most = 0.0
    for band in range(len(weight)):
        most = max(most, weight[band] * lobes[lobe, band])
    return most


@inline
def survival(weight: float, bounce: int) -> float:
    """The chance that a path of this weight goes on. Dividing by it keeps the estimate unbiased."""
    if bounce == 0:  # the first bounce carries most of what a shaded sensor sees
        return 1.0 if weight > 0 else 0.0
    chance = min(1.0, weight * (1 / ROULETTE_WEIGHT))
    if bounce > LONG_PATH:
        # Between surfaces that absorb nothing the weight never falls. The chance of reaching
        # bounce k then falls as 1 / k**2, which ends every path and lets weights grow only slowly.
        chance = min(chance, ((bounce - 1) / bounce) ** 2)
    return chance


@inline
def scatter(weight: Float64s, lobes: Float64s, with_direct: bool, bounce: int, u: float) -> int:
    """Pick a lobe, or ABSORBED, with the uniform number `u`, and update `weight` for it."""
    reflected = heaviest(weight, lobes, REFLECTED)
    diffused = heaviest(weight, lobes, DIFFUSED)
    direct = heaviest(weight, lobes, DIRECT) * with_direct
    total = reflected + diffused + direct
    chance = survival(total, bounce)
    if u >= chance:
        return ABSORBED
    pick = u * total
    lobe = int(pick >= reflected * chance) + int(pick >= (reflected + diffused) * chance)
    share = reflected if lobe == REFLECTED else diffused if lobe == DIFFUSED else direct
    gain = total / (share * chance)
    for band in range(len(weight)):
        weight[band] *= lobes[lobe, band] * gain
    return lobe


@inline
def pass_through(weight: Float64s, lobes: Float64s, bounce: int, u: float, out: Float64s) -> bool:
    """Whether a path also goes straight on. If so, its weight is written to `out`."""
    chance = survival(heaviest(weight, lobes, DIRECT), bounce)
    if u >= chance:
        return False
    gain = 1 / chance
    for band in range(len(weight)):
        out[band] = weight[band] * lobes[DIRECT, band] * gain
    return True


@inline
def dim_shadow(weight: Float64s, lobes: Float64s, faint: float, u: float) -> bool:
    """Whether a shadow ray goes on through a surface. Below a weight of `faint` it may not."""
    most = heaviest(weight, lobes, DIRECT)
    if u * faint >= most:
        return False
    gain = max(1.0, faint / most)
    for band in range(len(weight)):
        weight[band] *= lobes[DIRECT, band] * gain
    return True
