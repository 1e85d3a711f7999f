"""The paper's equations that need no plant."""

import math
from typing import Any

import numpy as np

from plantmodels.greenlab.parameters import Organ
from plantmodels.species.plot import Floats


def beer_lambert(leaf_area: float, sp: float, kappa: float) -> float:
    """Equation 2 without E and μ: the open ground, in m², that gets as much light as the plant."""
    return -sp * math.expm1(-kappa * leaf_area / sp)


def beta_sink(organ: Organ, cycles: int) -> Floats:
    """Equation A.5: p_O(n) for n from 0, scaled so that the greatest is M."""
    x = (np.arange(organ.expansion) + 0.5) / organ.expansion
    curve = x ** (organ.a - 1) * (1 - x) ** (organ.b - 1)
    sinks = np.zeros(cycles)
    sinks[: organ.expansion] = organ.sink * curve / curve.max()
    return sinks


def internode_length(volume: Floats, sigma: Any, rho: Any) -> Floats:
    """Equation 4a, in cm³ and cm. Volume over length is equation 4b."""
    return np.where(volume > 0, np.sqrt(sigma) * volume ** ((1 + rho) / 2), 0)


def diameter(volume: Any, length: Any) -> Floats:
    """Of a cylinder, and 0 for one that has not grown."""
    return np.asarray(2 * np.sqrt(volume / np.where(length > 0, np.pi * length, np.inf)))


def stepped(intercept: Any, slope: Any, biomass: Any, least: Any, most: Any) -> Floats:
    """The form that equations 5 and 7 to 9 share, held to what is possible."""
    return np.asarray(np.minimum(np.maximum(np.floor(intercept + slope * biomass), least), most))
