"""The estimator's rules for Russian roulette and for guiding. Each leaves the estimate unbiased."""

from lightcanopy_kernels.maths import spectra
from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.sources.samples import MANY_PRIMARY_RAYS

# Roulette starts where the largest throughput of any band falls below a threshold. The throughputs
# of a path's primary rays add up, so a path with many has a threshold per ray instead.
BOUNCE_THRESHOLD, BOUNCE_THRESHOLD_PER_RAY = 0.5, 0.25
"""For a path that scatters."""
CROSSING_THRESHOLD, CROSSING_THRESHOLD_PER_RAY = 1 / 3, 0.1
"""For a segment that passes through a surface."""
SHADOW_THRESHOLD = 1 / 64
"""For a shadow ray from a path's start."""

LONG_PATH = 256
"""The bounces, or crossings of one segment, after which roulette also ends bright paths."""

GUIDED_BOUNCES = 3
"""With MANY_PRIMARY_RAYS, so many bounces favour the sky.

With fewer rays, their own noise hides the gain. Over more bounces, weights could pile up.
"""

LIKELY_LIGHT = 0.65
"""With as many rays, a surface's light is guessed as this share of what its path has found."""

EMITTER_DRAW, DIRECTION_DRAW, GUIDING_DRAW = -2, -3, -4
"""Among a segment's random numbers. Those of its hits count from 0."""


@inline
def survival_probability(share: float, count: int) -> float:
    """Give the chance to go on after `count` events, with this `share` of the threshold."""
    chance = min(1.0, share)
    if count > LONG_PATH:
        # Among surfaces that absorb nothing the throughput never falls. The chance of reaching
        # count k then falls as 1 / k**2, which ends every path and lets weights grow only slowly.
        chance = min(chance, ((count - 1) / count) ** 2)
    return chance


@inline
def crossing_survival(share: float, bounce: int, crossings: int) -> float:
    """Give the chance that a segment goes on through the last of its `crossings`."""
    # What comes through the first leaf is much of what a shaded sensor sees, so that is spared.
    spared = (bounce + crossings == 1) & (share > 0)
    return survival_probability(max(share, 1.0 * spared), crossings)


@inline
def bounce_survival(scattered: float, bounce: int, primary_rays: int) -> float:
    """Give the chance that a path scatters again. A sensor's first bounce is spared too."""
    threshold = max(BOUNCE_THRESHOLD, BOUNCE_THRESHOLD_PER_RAY * primary_rays)
    return survival_probability(max(scattered / threshold, 1.0 * (bounce == 0)), bounce)


@inline
def crossing_threshold(primary_rays: int) -> float:
    """Give the threshold of a scattered segment, which stands for all the primary rays."""
    return max(CROSSING_THRESHOLD, CROSSING_THRESHOLD_PER_RAY * primary_rays)


@inline
def is_guided(bounce: int, primary_rays: int) -> bool:
    return (bounce < GUIDED_BOUNCES) & (primary_rays >= MANY_PRIMARY_RAYS)


@inline
def has_control_variate(bounce: int, primary_rays: int) -> bool:
    return (bounce <= LONG_PATH) & (primary_rays >= MANY_PRIMARY_RAYS)


@inline
def roulette_control_variate(sample: Float64s, scattered: Float64s, excess: float) -> None:
    """Take the guessed light off a path that roulette favoured, and give it to one that it ended.

    `excess` is what roulette added to the scale of the `scattered` throughput, and is 0 on
    average. This takes at most a quarter of the `sample`, which therefore stays positive.
    """
    spectra.add_product(sample, sample, scattered, -LIKELY_LIGHT * excess)
