"""Rows with a value for each band, padded with zeros to whole vectors."""

import numpy as np

from lightcanopy_kernels.runtime.arrays import Float64s
from lightcanopy_kernels.runtime.compiling import inline
from lightcanopy_kernels.runtime.lanes import (
    BAND_LANES,
    in_every_band,
    largest,
    load_bands,
    maximum,
    multiply_add,
    store,
)


def room_for(bands: int) -> int:
    return -(-bands // BAND_LANES) * BAND_LANES


def padded(values: Float64s) -> Float64s:
    *rows, bands = values.shape
    whole = np.zeros((*rows, room_for(bands)))
    whole[..., :bands] = values
    return whole


# Most scenes have one vector of bands, so each function does that one before any loop.


@inline
def largest_product(weight: Float64s, factor: Float64s) -> float:
    most = load_bands(weight, 0) * load_bands(factor, 0)
    if len(weight) > BAND_LANES:
        for band in range(BAND_LANES, len(weight), BAND_LANES):
            most = maximum(most, load_bands(weight, band) * load_bands(factor, band))
    return float(largest(most))


@inline
def set_product(out: Float64s, weight: Float64s, factor: Float64s, gain: float) -> None:
    store(out, 0, load_bands(weight, 0) * load_bands(factor, 0) * in_every_band(gain))
    if len(out) > BAND_LANES:
        for band in range(BAND_LANES, len(out), BAND_LANES):
            store(
                out, band, load_bands(weight, band) * load_bands(factor, band) * in_every_band(gain)
            )


@inline
def add_product(total: Float64s, weight: Float64s, factor: Float64s, gain: float) -> None:
    light = load_bands(weight, 0) * load_bands(factor, 0)
    store(total, 0, multiply_add(light, in_every_band(gain), load_bands(total, 0)))
    if len(weight) > BAND_LANES:
        for band in range(BAND_LANES, len(weight), BAND_LANES):
            light = load_bands(weight, band) * load_bands(factor, band)
            store(total, band, multiply_add(light, in_every_band(gain), load_bands(total, band)))


@inline
def copy(out: Float64s, weight: Float64s, gain: float) -> None:
    store(out, 0, load_bands(weight, 0) * in_every_band(gain))
    if len(out) > BAND_LANES:
        for band in range(BAND_LANES, len(out), BAND_LANES):
            store(out, band, load_bands(weight, band) * in_every_band(gain))


@inline
def fill(out: Float64s, value: float) -> None:
    store(out, 0, in_every_band(value))
    if len(out) > BAND_LANES:
        for band in range(BAND_LANES, len(out), BAND_LANES):
            store(out, band, in_every_band(value))
