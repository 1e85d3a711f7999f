"""Caribu's optics files (.opt): the soil, and each species' stem and leaf, in one band."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.polygons import Indices
from lightcanopy.io.meshes.words import Words
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import decode, naming, read_bytes

UNUSED = -1

_FORMS = {
    "n": "n count",
    "s": "s d reflectance",
    "e": "e d stem_reflectance d front_reflectance front_transmittance d back_reflectance "
    "back_transmittance",
}
_SUM_ROUNDING = 1e-9


@dataclass(frozen=True)
class BandOptics:
    """Any value may be `UNUSED`. Species 1 is row 0.

    Attributes:
        stem: (species,) reflectances.
        leaf: (species, front and back, reflectance and transmittance).
    """

    soil: float
    stem: Floats
    leaf: Floats


def read_opt(file: Path) -> BandOptics:
    with naming(file):
        words = Words(decode(read_bytes(file)))
        kinds = words.keywords(list(_FORMS))
        cure = "A line of optics starts with n, s or e. Put # before a comment."
        words.require(kinds >= 0, words.first, cure)
        count, soil, species = (_lines(words, kinds, letter) for letter in _FORMS)
        if (stated := words.numbers(count + 1, int)[0]) != len(species):
            raise words.error(
                count[0],
                f"That announces {stated} species, but {len(species)} line(s) start with e. "
                "Mend the number, or the lines.",
            )
        reflectance = _fractions(words, soil, [2])
        values = _fractions(words, species, [2, 4, 5, 7, 8])
        leaf = values[:, 1:].reshape(-1, 2, 2)
        words.require(
            leaf.sum(axis=2).max(axis=1) <= 1 + _SUM_ROUNDING,
            species,
            "A face's reflectance and transmittance add up to more than 1. Lower them.",
        )
    return BandOptics(float(reflectance[0, 0]), values[:, 0], leaf)


def _lines(words: Words, kinds: Indices, letter: str) -> Indices:
    """The first word of each line of one kind, all of which have that kind's form."""
    first: Indices = words.first[kinds == list(_FORMS).index(letter)]
    form = _FORMS[letter].split()
    if letter != "e":
        if not len(first):
            raise InputError(f"It has no line {_FORMS[letter]!r}. Add one.")
        words.require(first == first[0], first, f"Only one line may start with {letter}.")
    for word in first:
        rest = re.findall(r"[^\0- ]+", words.rest_of_line(word).partition("#")[0].lower())
        if [each == "d" for each in rest] != [each == "d" for each in form[1:]]:
            diffuse = " Only diffuse (d) optics are read." if "m" in rest or "s" in rest else ""
            raise words.error(word, f"Its form must be {_FORMS[letter]!r}.{diffuse}")
    return first


def _fractions(words: Words, first: Indices, places: list[int]) -> Floats:
    values: Floats = words.numbers(first[:, None] + places, float)
    fine = (values == UNUSED) | ((values >= 0) & (values <= 1))
    cure = "Give fractions from 0 to 1, not percentages, or -1 for what is not used."
    words.require(np.asarray(fine.all(axis=1)), first, cure)
    return values
