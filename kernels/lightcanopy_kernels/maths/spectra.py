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


# Most scenes have one vector of bands, so the busiest functions do that one before any loop.


@inline
def largest_product(a: Float64s, b: Float64s) -> float:
    most = load_bands(a, 0) * load_bands(b, 0)
    if len(a) > BAND_LANES:
        for band in range(BAND_LANES, len(a), BAND_LANES):
            most = maximum(most, load_bands(a, band) * load_bands(b, band))
    return float(largest(most))


@inline
def set_product(out: Float64s, a: Float64s, b: Float64s, scale: float) -> None:
    store(out, 0, load_bands(a, 0) * load_bands(b, 0) * in_every_band(scale))
    if len(out) > BAND_LANES:
        for band in range(BAND_LANES, len(out), BAND_LANES):
            store(out, band, load_bands(a, band) * load_bands(b, band) * in_every_band(scale))


@inline
def add_product(total: Float64s, a: Float64s, b: Float64s, scale: float) -> None:
    product = load_bands(a, 0) * load_bands(b, 0)
    store(total, 0, multiply_add(product, in_every_band(scale), load_bands(total, 0)))
    if len(a) > BAND_LANES:
        for band in range(BAND_LANES, len(a), BAND_LANES):
            product = load_bands(a, band) * load_bands(b, band)
            store(total, band, multiply_add(product, in_every_band(scale), load_bands(total, band)))


@inline
def set_scaled(out: Float64s, a: Float64s, scale: float) -> None:
    store(out, 0, load_bands(a, 0) * in_every_band(scale))
    if len(out) > BAND_LANES:
        for band in range(BAND_LANES, len(out), BAND_LANES):
            store(out, band, load_bands(a, band) * in_every_band(scale))


@inline
def fill(out: Float64s, value: float) -> None:
    store(out, 0, in_every_band(value))
    if len(out) > BAND_LANES:
        for band in range(BAND_LANES, len(out), BAND_LANES):
            store(out, band, in_every_band(value))


@inline
def set_sum(out: Float64s, a: Float64s, b: Float64s) -> None:
    for band in range(0, len(out), BAND_LANES):
        store(out, band, load_bands(a, band) + load_bands(b, band))
