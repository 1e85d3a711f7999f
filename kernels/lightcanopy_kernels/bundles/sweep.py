"""Carry light along a chain, and tally what each side gets.

Tallies are fixed-point numbers. So it does not matter which thread adds what, or in which order.
"""

from typing import NamedTuple

import numpy as np

from lightcanopy_kernels.bundles.chains import depth_of, side_of
from lightcanopy_kernels.bundles.layout import CLEAR_SIDE, DIFFUSE, DIRECT, HIDDEN, TAG, Chain
from lightcanopy_kernels.runtime import lanes
from lightcanopy_kernels.runtime.arrays import Float32s, Int32s, UInt64s
from lightcanopy_kernels.runtime.channels import (
    CHANNELS,
    Channels,
    in_every_channel,
    load_row,
    store_row,
)
from lightcanopy_kernels.runtime.compiling import inline, kernel

_LOOK_AHEAD = 32  # keys, to hide the latency of memory
_PIECE = 256  # keys, whose sides are still in the cache for the way back
_OTHER = np.uint64(1)


DARK, SKY, SCALE, MARK, BUNDLE_ROWS = range(5)
"""No light, what enters each line at its top, the fixed-point flux of a light of 1, and a TAG."""


class Light(NamedTuple):
    """All that a line's light depends on."""

    sent: Float32s
    """(sides, CHANNELS): pi times the radiance that each side scatters."""
    direct_transmittance: Float32s
    is_opaque: bool
    """Whether that is 0 for all but CLEAR_SIDE."""
    first_ground: int
    """The ground's first side."""
    bundle: Float32s
    """(BUNDLE_ROWS, CHANNELS)."""


@inline
def tally(tallies: Int32s, side: np.uint64, flux: Channels) -> None:
    store_row(tallies, side, lanes.integer_sum(load_row(tallies, side), lanes.to_integers(flux)))


@inline
def _transmittance(light: Light, side: np.uint64) -> Channels:
    row = np.int32(lanes.element(light.sent, side * np.uint64(CHANNELS) + np.uint64(TAG)))
    return load_row(light.direct_transmittance, row)


@inline
def beyond(light: Light, side: np.uint64, arriving: Channels) -> Channels:
    """Give the light on a line after it has fallen on a side."""
    return lanes.multiply_add(
        _transmittance(light, side), arriving, load_row(light.sent, side ^ _OTHER)
    )


@inline
def _sky_after(light: Light, side: np.uint64) -> Channels:
    """On the way down a chain, a line's ground is followed by the next line's sky."""
    return load_row(light.bundle, DARK + (np.int64(side) >= light.first_ground))


@kernel
def carry(
    chain: Chain, light: Light, scattered: bool, area: Float32s, unit_area: float, tallies: Int32s
) -> None:
    """Add a bundle to its `tallies`: a beam, or else the sky and the `scattered` light."""
    if not len(chain.keys):
        return
    if scattered and light.is_opaque:
        _sweep_opaque(chain.keys, light, tallies[DIFFUSE])
    elif scattered:
        _sweep_diffuse(chain.keys, light, tallies[DIFFUSE])
    elif light.is_opaque:
        _sweep_shadows(chain.keys, light, tallies[DIRECT])
    else:
        _sweep_direct(chain.keys, light, tallies[DIRECT])
    _share_ties(chain, light, scattered, tallies)
    if area[-1] < 0:
        _shade_border(chain.keys, light, scattered, area, unit_area, tallies)


@inline
def _sweep_diffuse(keys: UInt64s, light: Light, tallies: Int32s) -> None:
    """Carry the sky's and the scattered light down and up. The ground's back gets what escapes."""
    weight, last, first = load_row(light.bundle, SCALE), len(keys) - 1, 0
    while first < last:
        stop = min(first + _PIECE, last)
        while depth_of(keys[np.uint64(stop)]):
            stop += 1
        down = load_row(light.bundle, SKY)
        for index in range(stop - 1, first - 1, -1):
            side = side_of(keys[np.uint64(index)])
            ahead = side_of(keys[np.uint64(min(index + _PIECE, last))]) * np.uint64(CHANNELS)
            lanes.prefetch(light.sent, ahead)
            sent = load_row(light.sent, side ^ _OTHER) + _sky_after(light, side)
            flux, down = weight * down, lanes.multiply_add(_transmittance(light, side), down, sent)
            tally(tallies, side, flux)
        up = load_row(light.sent, side_of(keys[np.uint64(first)]))
        for index in range(first + 1, stop + 1):
            side = side_of(keys[np.uint64(index)]) ^ _OTHER
            ahead = side_of(keys[np.uint64(min(index + _PIECE, last))]) * np.uint64(CHANNELS)
            lanes.prefetch(tallies, ahead)
            flux, up = weight * up, beyond(light, side, up)
            tally(tallies, side, flux)
        first = stop


@inline
def _sweep_opaque(keys: UInt64s, light: Light, tallies: Int32s) -> None:
    """Do the same in one pass, if no light goes straight through."""
    weight, last = load_row(light.bundle, SCALE), len(keys) - 1
    below = side_of(keys[0])
    up = load_row(light.sent, below)
    for index in range(1, len(keys)):
        above = side_of(keys[np.uint64(index)]) ^ _OTHER
        ahead = side_of(keys[np.uint64(min(index + _LOOK_AHEAD, last))]) * np.uint64(CHANNELS)
        lanes.prefetch(light.sent, ahead)
        lanes.prefetch(tallies, ahead)
        if above == CLEAR_SIDE ^ _OTHER:
            continue
        down = load_row(light.sent, above) + _sky_after(light, above)
        flux, up = weight * up, load_row(light.sent, above ^ _OTHER)
        tally(tallies, below, weight * down)
        tally(tallies, above, flux)
        below = above ^ _OTHER


@inline
def _sweep_direct(keys: UInt64s, light: Light, tallies: Int32s) -> None:
    """Carry a beam down."""
    weight, down = load_row(light.bundle, SCALE), load_row(light.bundle, SKY)
    for index in range(len(keys) - 2, -1, -1):
        side = side_of(keys[np.uint64(index)])
        ahead = side_of(keys[np.uint64(max(index - _LOOK_AHEAD, 0))]) * np.uint64(CHANNELS)
        lanes.prefetch(light.sent, ahead)
        lanes.prefetch(tallies, ahead)
        flux = weight * down
        down = lanes.multiply_add(_transmittance(light, side), down, _sky_after(light, side))
        tally(tallies, side, flux)


@inline
def _sweep_shadows(keys: UInt64s, light: Light, tallies: Int32s) -> None:
    """Do the same, if no light goes straight through: only the top of each line is lit."""
    flux = load_row(light.bundle, SCALE) * load_row(light.bundle, SKY)
    tops, count = lanes.reserve(np.uint32, _PIECE), 0
    top = side_of(keys[0])
    for index in range(1, len(keys)):
        side = side_of(keys[np.uint64(index)])
        tops[count] = top
        count += int(np.int64(side) >= light.first_ground)
        top = top if side == CLEAR_SIDE else side
        if count == _PIECE or index == len(keys) - 1:
            for each in range(count):
                tally(tallies, np.uint64(tops[each]), flux)
            count = 0


@inline
def _source(keys: UInt64s, index: int, step: int, light: Light) -> int:
    """Go along a line to its end, or to the first surface that hides what lies beyond."""
    index += step
    while depth_of(keys[np.uint64(index)]) and (
        not light.is_opaque or side_of(keys[np.uint64(index)]) == CLEAR_SIDE
    ):
        index += step
    return index


@inline
def _from_above(keys: UInt64s, index: int, light: Light, scattered: bool) -> Channels:
    """Give the light that comes down onto one key."""
    down = in_every_channel(0)
    for each in range(_source(keys, index, 1, light), index, -1):
        side = side_of(keys[np.uint64(each)])
        down = beyond(light, side, down) if scattered else _transmittance(light, side) * down
        down = down + _sky_after(light, side)
    return down


@inline
def _from_below(keys: UInt64s, index: int, light: Light) -> Channels:
    up = in_every_channel(0)
    for each in range(_source(keys, index, -1, light), index):
        up = beyond(light, side_of(keys[np.uint64(each)]) ^ _OTHER, up)
    return up


@inline
def _hide(tallies: Int32s, scattered: bool, light: Light, side: np.uint64, flux: Channels) -> None:
    tally(tallies[HIDDEN + (DIFFUSE if scattered else DIRECT)], side, flux)
    tally(tallies[DIFFUSE], side, load_row(light.bundle, MARK))


@inline
def _share_ties(chain: Chain, light: Light, scattered: bool, tallies: Int32s) -> None:
    """Light each of the surfaces that coincide in full, and hide all but its share of that."""
    weight, own = load_row(light.bundle, SCALE), tallies[DIFFUSE if scattered else DIRECT]
    down = up = weight
    place = -1
    for tie in chain.ties:
        first, last, side = tie[0], tie[1], np.uint64(tie[2])
        place = max(first, place + 1)
        if place == first:
            down = weight * _from_above(chain.keys, last, light, scattered)
            up = weight * _from_below(chain.keys, first, light) if scattered else up
        hidden = in_every_channel((last - first) / (last + 1 - first))
        unswept = in_every_channel(side_of(chain.keys[place]) != side)
        tally(own, side, unswept * down)
        _hide(tallies, scattered, light, side, hidden * down)
        if scattered:
            tally(own, side ^ _OTHER, unswept * up)
            _hide(tallies, scattered, light, side ^ _OTHER, hidden * up)


@inline
def _shade_border(
    keys: UInt64s, light: Light, scattered: bool, area: Float32s, unit_area: float, tallies: Int32s
) -> None:
    """Tally the light that the scene hides from the ground's border, for a patch of `unit_area`.

    Lines that miss the scene are not cast there, so the border's light cannot simply be added up.
    """
    weight, sky = load_row(light.bundle, SCALE), load_row(light.bundle, SKY)
    for index in range(len(keys) - 1):
        side = side_of(keys[np.uint64(index)])
        if np.int64(side) >= light.first_ground and area[side >> _OTHER] < 0:
            share = in_every_channel(unit_area / -area[side >> _OTHER])
            hidden = sky - _from_above(keys, index, light, scattered)
            _hide(tallies, scattered, light, side, weight * share * hidden)
