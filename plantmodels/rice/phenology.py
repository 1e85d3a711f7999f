"""The development index and the number of leaves. Numbers are those of the paper's equations."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantmodels.grass.clock import Clock, logistic
from plantmodels.rice.parameters import Leaves, Phase, Phenology
from plantmodels.species.plot import Floats

INITIATION, HEADING, MATURITY = 1, 2, 3


@dataclass(frozen=True)
class CropCalendar:
    """An entry for the sowing, and one for the end of each day. Every plant follows it."""

    index: Floats
    leaves: Floats
    """On the main stem; 0 before the first."""
    last_leaf: Any
    """The rank of its flag leaf, which is infinite until panicle initiation."""


def development_rate(index: float, temperature: float, day_length: float, p: Phenology) -> float:
    def f(phase: Phase) -> float:  # (6)
        return float(logistic(phase.a * (temperature - phase.t_h))) / phase.g

    def g(phase: Phase) -> float:  # (7)
        return 1 - math.exp(phase.b * min(day_length - p.l_c, 0))

    if index < INITIATION:  # (3)
        return f(p.vegetative) * (g(p.vegetative) if index >= p.sensitive_from else 1)
    if index < HEADING:  # (4)
        return f(p.reproductive) * (g(p.reproductive) if index < p.sensitive_until else 1)
    return p.a_3 * max(temperature - p.t_c, 0)  # (5)


def leaf_rate(index: float, temperature: float, p: Leaves) -> float:  # (8)
    slowing = (1 - p.c_l) * logistic(-p.b_l * (index - p.d_vl)) + p.c_l
    return float(logistic(p.a_l * (temperature - p.t_l)) / p.g_l * slowing)


def leaves_since_initiation(index: float, p: Leaves) -> float:  # (9)
    """All are out by heading, whatever the curve."""
    if index >= HEADING:
        return p.after_initiation
    return min(p.after_initiation, p.d_l * (1 - math.exp(-p.e_l * (index - INITIATION))))


def calendar_of(clock: Clock, phenology: Phenology, leaves: Leaves) -> CropCalendar:
    index, count = np.zeros((2, len(clock.thermal)))
    last_leaf = np.full(len(index), np.inf)
    first_day = int(np.searchsorted(clock.thermal, phenology.emergence))
    count[first_day:] = vegetative = 1.0
    for day in range(first_day + 1, len(index)):
        before, temperature = index[day - 1], clock.days.temperature[day - 1]
        rate = development_rate(before, temperature, clock.days.day_length[day - 1], phenology)
        index[day] = min(before + rate, MATURITY)  # (2)
        if before < INITIATION:
            vegetative += leaf_rate(before, temperature, leaves)
        count[day] = vegetative
        if index[day] >= INITIATION:
            count[day] += leaves_since_initiation(index[day], leaves)
            last_leaf[day] = math.floor(vegetative + leaves.after_initiation)
    return CropCalendar(index, count, last_leaf)
