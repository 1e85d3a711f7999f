"""The directions of a batch's bundles: across the whole sky, and towards directional emitters."""

from typing import NamedTuple

import numpy as np

from lightcanopy.engine.packing.lights import directional_emitters
from lightcanopy.engine.packing.skies import evaluate, mean_on_ground
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import Emitters

_GOLDEN = (5**0.5 - 1) / 2
_LOWEST = 1e-3  # the sine of an elevation: less than a millionth of the sky's light lies below
_TABLE = 4181  # directions that stand for a sky
_THINNEST = 0.25  # of the usual density of lines, below which a beam is cast only by chance


class Directions(NamedTuple):
    towards: Floats
    """(bundles, 3)."""
    weight: Floats
    """That of a line, for each m² that it covers."""
    light: Floats
    """(bundles, bands): a beam's irradiance, or pi times the sky's radiance."""
    density: Floats
    """Of its lines, as a share of the usual."""
    shift: Floats
    """(bundles, 2): of its lattice, from 0 to 1."""


def across_the_sky(
    emitters: Emitters, count: int, random: np.random.Generator, evenness: float = 0.5
) -> Directions:
    """Lay directions on a randomly shifted spiral, with a density of `evenness` + cos(zenith)."""
    rank, count = np.arange(count), max(count, 1)
    # Neighbours are shifted opposite ways, so that their errors cancel.
    share = (rank + np.abs(rank % 2 - random.random())) / count
    z = np.maximum(np.sqrt(evenness**2 + (2 * evenness + 1) * share) - evenness, _LOWEST)
    towards = _directions(z, rank * _GOLDEN + random.random())
    weight = (2 * evenness + 1) / (evenness + z) / count
    light = (
        emitters.uniform_radiance + evaluate(emitters.sky_shapes, towards).T @ emitters.sky_radiance
    )
    shift = random.random((len(z), 2))
    return Directions(towards, weight, light, np.ones(len(z)), shift)


def with_halos_as_beams(emitters: Emitters) -> Emitters:
    """Split each sky that is brighter around its sun into an even sky and a table of beams.

    Beams are drawn by their strength, whereas evenly spread bundles would often miss the halo.
    """
    has_halo = emitters.sky_shapes[:, [5, 7]].any(axis=1)
    if not has_halo.any():
        return emitters
    rank = np.arange(_TABLE, dtype=np.float64)
    z, turn = np.sqrt((rank + 0.5) / _TABLE), rank * _GOLDEN % 1
    # Neighbours in the table are neighbours in the sky, so systematic sampling spreads them out.
    towards = _directions(z, turn)[np.argsort(np.floor(3 * z * z) + turn)]
    shapes, radiance = (
        evaluate(emitters.sky_shapes[has_halo], towards),
        emitters.sky_radiance[has_halo],
    )
    exact = mean_on_ground(emitters.sky_shapes[has_halo])
    shapes *= (exact / shapes.mean(axis=1))[:, None]
    darkest = shapes.min(axis=1)
    beams = directional_emitters(
        np.concatenate([emitters.direction, towards]),
        np.concatenate(
            [
                emitters.irradiance * emitters.direction[:, 2:],
                (shapes.T - darkest) @ radiance / _TABLE,
            ]
        ),
    )
    return beams._replace(
        uniform_radiance=emitters.uniform_radiance + darkest @ radiance,
        sky_shapes=emitters.sky_shapes[~has_halo],
        sky_radiance=emitters.sky_radiance[~has_halo],
    )


def _directions(z: Floats, turn: Floats) -> Floats:
    angle = 2 * np.pi * turn
    return np.column_stack([*(np.sqrt(1 - z * z) * [np.cos(angle), np.sin(angle)]), z])


def towards_beams(emitters: Emitters, count: int, random: np.random.Generator) -> Directions:
    """Share the lines of `count` bundles among the directional emitters, by their strength."""
    deserved = count * np.diff(emitters.cdf)
    is_faint, expected = deserved < _THINNEST, np.ceil(deserved)
    if faint := deserved[is_faint].sum():
        expected[is_faint] = deserved[is_faint] * (np.ceil(faint / _THINNEST) / faint)
    # Systematic sampling, which gives a whole number exactly that many.
    cast = np.diff(np.floor(np.append(0, np.cumsum(expected)) + random.random())).astype(np.int64)
    emitter = np.repeat(np.arange(len(cast)), cast)
    # The bundles of one beam interleave, like a single lattice that is much finer.
    rank = np.arange(len(emitter)) - (np.cumsum(cast) - cast)[emitter]
    shift = np.column_stack([rank / cast[emitter], rank * _GOLDEN])
    shift = (shift + random.random((len(cast), 2))[emitter]) % 1
    return Directions(
        towards=emitters.direction[emitter],
        weight=1 / expected[emitter],
        light=emitters.irradiance[emitter],
        density=deserved[emitter] / expected[emitter],
        shift=shift,
    )


def joined(*parts: Directions) -> Directions:
    return Directions._make(map(np.concatenate, zip(*parts, strict=True)))
