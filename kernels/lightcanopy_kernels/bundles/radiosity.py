"""Turn the tallies of a batch into each patch's irradiance, and that into what it scatters."""

from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.bundles.layout import (
    DIFFUSE,
    DIRECT,
    HIDDEN,
    TAG,
    WEIGHT,
    Optics,
    Patches,
)
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Float64s, Int32s
from lightcanopy_kernels.runtime.channels import (
    CHANNELS,
    Channels,
    channel,
    in_every_channel,
    joined_halves,
    load_row,
    lower_halves,
    store_row,
)
from lightcanopy_kernels.runtime.compiling import inline, kernel
from lightcanopy_kernels.runtime.lanes import multiply_add

_MEMORY = 0.75  # the share of its weight that a guess keeps from batch to batch

# A patch that few lines hit would flare up when one does. Below the first of these numbers of
# lines it scatters its guess, and below the second the beams on it are toned down.
_STEADY, _FAINTEST = 2, 1 / 32


class Estimator(NamedTuple):
    unit: float
    """The flux of 1 in the tallies."""
    line_area: float
    """The weight of a typical line."""
    unit_area: float
    """That of `shade_border`."""
    size: float
    """What this batch counts for in the guesses."""
    by_ratio: bool
    """Whether a side's light is just the mean of its lines, which suits lines that are reused."""
    has_beams: bool
    in_the_open: Float32s
    """(CHANNELS,): the irradiance of open ground."""


@inline
def _take(tallies: Int32s, kind: int, side: int, unit: Channels) -> Channels:
    """Add up the threads' tallies, and clear them."""
    total = zero = in_every_channel(0)
    for thread in range(len(tallies)):
        row = (thread * tallies.shape[1] + kind) * tallies.shape[2] + side
        total = lanes.integer_sum(total, load_row(tallies, row))
        store_row(tallies, row, zero)
    return lanes.from_integers(total) * unit


@inline
def _update(
    guesses: Float32s,
    side: int,
    guess: Channels,
    excess: Channels,
    weight: float,
    area: float,
    estimator: Estimator,
) -> Channels:
    """Bring a side's guess up to date, and give its irradiance without the beams.

    A guess is the mean of the side's lines so far. Its channel WEIGHT has their weight per area.
    """
    earlier = 0.0 if estimator.by_ratio else _MEMORY * area * channel(guess, WEIGHT)
    seen = earlier + estimator.size * weight
    updated = multiply_add(excess, in_every_channel(estimator.size / max(seen, 1e-30)), guess)
    store_row(guesses, side, updated)
    guesses[np.uint64(side), WEIGHT] = seen / max(area, 1e-30)
    if area < _STEADY * estimator.line_area:
        return updated
    return multiply_add(excess, in_every_channel(1 / area), guess)


@kernel
def estimate_irradiance(
    patches: Patches,
    elements: slice,
    optics: Optics,
    estimator: Estimator,
    tallies: Int32s,
    guesses: Float32s,
    irradiance: Float32s,
    flux: Float32s,
    direct_flux: Float32s,
    scattered: Float64s,
) -> None:
    """Fill the `irradiance` of some elements' patches, and the `flux` that each element keeps.

    Fill in the beams' part of that too, unless `direct_flux` is empty. Add the flux that they
    scatter to `scattered`. `tallies` is (threads, TALLIES, sides, CHANNELS).

    A side's lines should have the weight of its area, but get more or less by chance. Its guess,
    from earlier batches, is a control variate that cancels this noise without a ratio's bias.
    """
    zero, unit = in_every_channel(0), in_every_channel(estimator.unit)
    total = guess = zero
    for element in range(elements.start, elements.stop):
        for face in range(2):
            kept = beams = zero
            for patch in range(patches.first[element], patches.first[element + 1]):
                side, area = 2 * patch + face, patches.area[np.uint64(patch)]
                diffuse = _take(tallies, DIFFUSE, side, unit)
                direct = _take(tallies, DIRECT, side, unit) if estimator.has_beams else zero
                hidden = hidden_beams = zero
                if channel(diffuse, TAG):
                    hidden_beams = _take(tallies, HIDDEN + DIRECT, side, unit)
                    hidden = _take(tallies, HIDDEN + DIFFUSE, side, unit) + hidden_beams
                if area < 0:
                    own = load_row(estimator.in_the_open, 0) * in_every_channel(1 - face)
                    store_row(
                        irradiance, side, own - hidden / in_every_channel(estimator.unit_area)
                    )
                    continue
                weight = channel(diffuse, WEIGHT)
                if not estimator.by_ratio:
                    guess = load_row(guesses, side)
                elif weight > 0:  # a side that no line hit takes its neighbour's guess
                    guess = diffuse / in_every_channel(weight)
                excess = diffuse - guess * in_every_channel(weight)
                kept = kept + multiply_add(guess, in_every_channel(area), excess + direct - hidden)
                beams = beams + direct - hidden_beams
                own = _update(guesses, side, guess, excess, weight, area, estimator)
                per_area = in_every_channel(1 / max(area, _FAINTEST * estimator.line_area))
                store_row(irradiance, side, multiply_add(direct, per_area, own))
            store_row(flux, 2 * element + face, kept)
            if len(direct_flux):
                store_row(direct_flux, 2 * element + face, beams)
            row = 2 * patches.surface[element] + face
            albedo = load_row(optics.reflectance, row) + load_row(optics.diffuse_transmittance, row)
            total = multiply_add(kept, albedo, total)
        if element % 64 == 63 or element == elements.stop - 1:  # long sums need double precision
            for index in range(CHANNELS):
                scattered[index] += channel(total, index)
            total = zero


@inline
def _mean(area: Float32s, first: int, count: int, face: int, irradiance: Float32s) -> Channels:
    total, weight = in_every_channel(0), np.float32(0)
    for patch in range(first, first + count):
        own = abs(area[np.uint64(patch)])
        total = multiply_add(load_row(irradiance, 2 * patch + face), in_every_channel(own), total)
        weight += own
    return total * in_every_channel(1 / weight)


@inline
def _shifted(own: Channels, mean: Channels, closeness: Channels) -> Channels:
    """A patch's irradiance, and how much more the coarser patch around it has."""
    gap = multiply_add(own, closeness, mean - own)
    return joined_halves(own, mean + lower_halves(gap, gap))


@kernel
def scatter(
    patches: Patches,
    elements: slice,
    optics: Optics,
    mode: Float32s,
    amplitude: Float32s,
    light: Float32s,
    flux: Float32s,
) -> None:
    """Turn the irradiance in `light` into what each side sends.

    First add `amplitude` times the `mode`, a flux by element, to both the light and the `flux`.
    """
    for element in range(elements.start, elements.stop):
        first, stop = patches.first[element], patches.first[element + 1]
        area = np.float32(1e-30)
        for patch in range(first, stop):
            area += abs(patches.area[np.uint64(patch)])
        more_front = load_row(mode, 2 * element) * load_row(amplitude, 0)
        more_back = load_row(mode, 2 * element + 1) * load_row(amplitude, 0)
        store_row(flux, 2 * element, load_row(flux, 2 * element) + more_front)
        store_row(flux, 2 * element + 1, load_row(flux, 2 * element + 1) + more_back)
        per_area, closeness = (
            in_every_channel(1 / area),
            in_every_channel(patches.closeness[element]),
        )

        row, count = 2 * patches.surface[element], patches.block[element]
        for block in range(first, stop, count):
            mean_front, mean_back = load_row(light, 2 * block), load_row(light, 2 * block + 1)
            if count > 1:
                mean_front = _mean(patches.area, block, count, 0, light)
                mean_back = _mean(patches.area, block, count, 1, light)
            for patch in range(block, block + count):
                front = _shifted(load_row(light, 2 * patch), mean_front, closeness)
                back = _shifted(load_row(light, 2 * patch + 1), mean_back, closeness)
                front = multiply_add(more_front, per_area, front)
                back = multiply_add(more_back, per_area, back)
                store_row(light, 2 * patch, _sent(optics, row, front, back))
                store_row(light, 2 * patch + 1, _sent(optics, row + 1, back, front))


@inline
def _sent(optics: Optics, row: int, own: Channels, other: Channels) -> Channels:
    sent = multiply_add(load_row(optics.reflectance, row), own, load_row(optics.tags, row))
    return multiply_add(load_row(optics.diffuse_transmittance, row ^ 1), other, sent)
