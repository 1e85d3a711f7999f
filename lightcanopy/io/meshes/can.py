"""Caribu's canopy files (.can): a labelled polygon a line."""

import numpy as np

from lightcanopy.io.meshes.polygons import Indices, Polygons, runs
from lightcanopy.io.meshes.words import Words
from lightcanopy.util.reading import decode

# A label is species * 10**11 + plant * 10**6 + leaf * 10**3 + element.
_SPECIES = 10**11
_LEAF = 10**3
_UNLABELLED = _SPECIES + _LEAF  # what Caribu gives a polygon without labels

_FORM = "A polygon is p, the number of labels, the labels, the number of corners, then x y z each."


def parse_can(data: bytes, _folder: object) -> Polygons:
    words = Words(decode(data))
    first, count = words.first, words.count
    words.require(
        words.keywords(["p"]) == 0,
        first,
        "Only polygons, which start with p, are read. Put # before a comment.",
    )
    words.require(count >= 3, first, f"It is cut short. {_FORM}")
    label_count = words.numbers(first + 1, int)
    words.require((label_count >= 0) & (label_count <= count - 3), first, _FORM)
    labels = np.full(len(first), _UNLABELLED)
    labels[label_count > 0] = words.numbers(first[label_count > 0] + 2, int)
    words.require(labels >= 0, first, "A label cannot be negative.")

    sizes = words.numbers(first + 2 + label_count, int)
    words.require(sizes >= 3, first, f"It has fewer than three corners. {_FORM}")
    coordinates = count - 3 - label_count
    if (wrong := np.flatnonzero((coordinates % 3 != 0) | (coordinates // 3 != sizes))).size:
        row = wrong[0]
        raise words.error(
            first[row], f"It has {coordinates[row]} coordinates for {sizes[row]} corners. {_FORM}"
        )
    vertices = words.numbers(runs(first + 3 + label_count, coordinates), float).reshape(-1, 3)
    return Polygons(vertices, np.arange(len(vertices)), sizes, labels)


def species_and_leaf(labels: Indices) -> tuple[Indices, Indices]:
    """Species 0 is the soil, and leaf 0 a stem."""
    return labels // _SPECIES, labels // _LEAF % 1000
