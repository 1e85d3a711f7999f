"""The paper's equations. PAR is in µmol/m²/s here, though its polynomials take mmol."""

import functools
from typing import Any

import numpy as np

from lightcanopy.errors import warn
from plantmodels.clover.parameters import Parameters


def growth(t: Any, t_min: float, t_max: float, x_min: Any, x_max: Any) -> Any:
    """Equation 8."""
    tau = _held((t - t_min) / (t_max - t_min), 0, 1)
    return (3 - 2 * tau) * tau * tau * (x_max - x_min) + x_min


def internode_cm(par: Any, r_fr: Any, p: Parameters) -> Any:
    """Figure 1."""
    return _regression(par, r_fr, p, [0.107, 27.7, -101.6, 104], [0, -0.148, 0.026])


def petiole_cm(par: Any, r_fr: Any, p: Parameters) -> Any:
    """Figure 2."""
    return _regression(par, r_fr, p, [15.67, 34.39, -62.53], [0, -13.44, 4.39])


def branching_delay(par: Any, r_fr: Any, p: Parameters) -> Any:
    """Figure 3, in phyllochrons."""
    return _regression(par, r_fr, p, [9.34, -31.84, 38.5], [0, -0.27])


def tropism(par: Any, r_fr: Any, p: Parameters) -> Any:
    """Equation 10: 0.05 + 0.2 (1 - PAR) + 0.25 (1.15 - R/FR)."""
    return _regression(par, r_fr, p, [0.05 + 0.2, -0.2], [0.25 * 1.15, -0.25])


def _regression(par: Any, r_fr: Any, p: Parameters, in_par: Any, in_r_fr: Any) -> Any:
    """Two polynomials added, with their inputs held to the fitted range. Never negative."""
    par, r_fr = _held(par, p.par_low, p.par_high), _held(r_fr, p.r_fr_low, p.r_fr_high)
    return np.maximum(_polynomial(par / 1000, in_par) + _polynomial(r_fr, in_r_fr), 0)


# np.clip and polyval would spend longer on their arguments than on a young sward's numbers.


def _held(value: Any, low: float, high: float) -> Any:
    return np.minimum(np.maximum(value, low), high)


def _polynomial(x: Any, coefficients: list[float]) -> Any:
    """The constant comes first."""
    return functools.reduce(lambda total, each: each + total * x, reversed(coefficients))


def warn_if_outside_the_fit(par: float, r_fr: float, p: Parameters) -> None:
    if not (p.par_low <= par <= p.par_high and p.r_fr_low <= r_fr <= p.r_fr_high):
        warn(
            f"The sky (PAR {par:g}, R/FR {r_fr:g}) is outside the range of the clover's responses: "
            f"PAR {p.par_low:g} to {p.par_high:g} µmol/m²/s, R/FR {p.r_fr_low:g} to "
            f"{p.r_fr_high:g}. Organs take the sizes of the nearest limit, and those that stay "
            f"below PAR {p.blue_min:g} die."
        )
