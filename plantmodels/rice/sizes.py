"""The final sizes of rice's organs, in mm. Numbers are those of the paper's equations."""

from typing import Any

import numpy as np

from plantmodels.rice.parameters import Blades, Parameters, Stems

ELONGATING = 4
"""Internodes, of which the last bears the panicle."""

_SHORTEST_BLADE = 1  # equation 17 falls to nothing far from its peak


def blade_mm(relative_position: Any, order: Any, branch: Any, p: Blades) -> Any:  # (17)
    """`branch` is the node of the main stem that a tiller comes from."""
    longest = _longest_mm(order, branch, p)
    spread = np.where(order == 0, p.d, _line(p.tiller_d, _node(order, branch, p)))  # (19)
    offset = relative_position - np.where(order == 0, p.n_max, p.tiller_n_max)
    return np.maximum(longest * np.exp(-(offset**2) / (2 * spread**2)), _SHORTEST_BLADE)


def _longest_mm(order: Any, branch: Any, p: Blades) -> Any:  # (18)
    return np.where(order == 0, p.l_max_mm, _line(p.tiller_l_max_mm, _node(order, branch, p)))


def _node(order: Any, branch: Any, p: Blades) -> Any:
    return np.where(order == 1, np.minimum(branch, p.last_distinct_tiller), p.higher_orders_like)


def width_mm(length_mm: Any, order: Any, flag: Any, p: Blades) -> Any:  # (21)
    group = np.where(flag, 2, np.minimum(order, 1))
    b, c, d = np.array([p.main_width, p.tiller_width, p.flag_width])[group].T
    return p.w_p_mm * np.exp(-np.logaddexp(0, b - c * length_mm) / d)


def sheath_mm(blade_mm: Any, p: Stems) -> Any:  # (25)
    return _line(p.sheath_mm, blade_mm)


def internode_mm(number: Any, order: Any, branch: Any, p: Parameters) -> Any:  # (27) and (28)
    """`number` counts from 1 for the first that elongates."""
    scale, power = p.stems.share
    # Our assumption: a tiller with shorter blades than the main stem has a shorter stem too.
    total = p.stems.total_mm * np.minimum(
        _longest_mm(order, branch, p.blades) / p.blades.l_max_mm, 1
    )
    return np.where(number >= 1, scale * np.maximum(number, 1.0) ** power * total, 0)


def internode_kinetics(b: float) -> dict[str, float]:  # (29)
    """The paper gives no Dh. We take it that an internode starts at a hundredth of its length."""
    return {"steepness": b, "duration": 2 * np.log(99) / b}


def _line(coefficients: tuple[float, float], x: Any) -> Any:
    return coefficients[0] + coefficients[1] * x
