"""The size that an organ has reached (equations 1 and 8)."""

from typing import Any

from plantmodels.clover.parameters import Parameters
from plantmodels.clover.responses import growth
from plantmodels.lsystem import Batch

ROUNDING = 1e-9
"""Ten steps of 0.1 add up to a little less than 1."""


def reached(age: Any, threshold: Any) -> Any:
    return age >= threshold - ROUNDING


def has_emerged(leaf: Batch, p: Parameters) -> Any:
    return leaf.growing & reached(leaf.t - leaf.lag, p.emergence)


def internode_length_cm(internode: Batch, p: Parameters) -> Any:
    return growth(internode.t, p.internode_start, p.internode_end, 0, internode.final_cm)


def petiole_length_cm(leaf: Batch, p: Parameters) -> Any:
    return growth(leaf.t - leaf.lag, p.petiole_start, p.petiole_end, 0, leaf.final_petiole_cm)


def lamina_area_cm2(leaf: Batch, p: Parameters) -> Any:
    final = p.leaf_area_per_petiole_cm * leaf.final_petiole_cm
    return growth(leaf.t - leaf.lag, p.lamina_start, p.lamina_end, 0, final)
