"""The light that the 3D form absorbs. It is reported, and no rule responds to it."""

from typing import Any, NamedTuple

import numpy as np

from lightcanopy.bridge.messages import Connection, Hello, Light, Step, Welcome
from lightcanopy.errors import InputError
from plantmodels.asking import ask
from plantmodels.lsystem import Geometry

_REFUSAL = "The light refused the aster"

# Far below the light's own default, since nothing grows by the result.
_RAYS_A_PLANT, _MOST_RAYS = 100_000, 2_000_000


class Absorption(NamedTuple):
    total: float
    """By all organs, in µmol/s."""
    by_leaf: Any
    """In µmol/m²/s; 0 for a leaf that has not grown."""


class LightMeter:
    def __init__(self, light: Connection, plants: int) -> None:
        self._light = light
        rays = min(_RAYS_A_PLANT * plants, _MOST_RAYS)
        par = ask(light, Hello(name="aster", total_rays=rays), Welcome, _REFUSAL).par_index
        if par is None:
            raise InputError("The light has no band for PAR, which the aster reports.")
        self._par = par

    def read(self, time: float, drawn: Geometry, internode_keys: Any) -> Absorption:
        """`by_leaf` is in the order of the keys of the internodes that bear the leaves."""
        others = len(internode_keys)  # the label of all that is no leaf
        labels = np.full(len(drawn.faces), others)
        is_leaf = np.array([name == "Leaf" for name in drawn.organ_names], bool)[drawn.organ]
        by_key = np.argsort(internode_keys)
        labels[is_leaf] = by_key[np.searchsorted(internode_keys[by_key], drawn.key[is_leaf])]
        step = Step(
            time=time, vertices=drawn.vertices, faces=drawn.faces, organ=labels, absorb=True
        )
        absorbed = ask(self._light, step, Light, _REFUSAL).absorbed
        if absorbed is None:
            raise InputError("The light was asked what organs absorb, and did not answer that.")
        area, par = np.zeros((2, others + 1))
        if len(rows := np.array(absorbed.organ, np.int64)):
            area[rows], par[rows] = absorbed.area, np.asarray(absorbed.value)[:, self._par]
        return Absorption(float((area * par).sum()), par[:others])
