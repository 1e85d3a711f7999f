"""When the table switches from vegetative to floral."""

from typing import Any

import numpy as np

from lightcanopy.errors import InputError, warn
from plantmodels.aster.parameters import Parameters

PAPER_SWITCH = 35
LATEST_SWITCH = 45
"""How long a run waits for short days unless it is given an end. It is the paper's latest."""
OVERGROWN = 55

_LONGEST_COURSE = 10_000


def vegetative_iterations(p: Parameters, weather_hours: Any = None) -> int | None:
    """How many come before the switch, or None if it never comes.

    `weather_hours` is the day length in each iteration, if the plants follow weather.
    """
    if p.day_length is not None:
        course = p.day_length + p.day_length_change * np.arange(_LONGEST_COURSE)
        return _first_short_day(course, p)
    if p.switch_iteration is None and weather_hours is not None:
        return _first_short_day(np.asarray(weather_hours), p)
    if p.critical_day_length != Parameters().critical_day_length:
        raise InputError(
            "critical_day_length would have no effect. Give day_length or weather with it, "
            "and no switch_iteration."
        )
    return PAPER_SWITCH if p.switch_iteration is None else p.switch_iteration


def _first_short_day(hours: Any, p: Parameters) -> int | None:
    # Spring's days are short too, but an aster flowers in autumn: lengthening days do not count.
    change = np.diff(hours)
    lengthening = np.append(change[:1], change) > 0 if len(change) else False
    short = np.flatnonzero((hours < p.critical_day_length - 1e-9) & np.logical_not(lengthening))
    return int(short[0]) if len(short) else None


def last_iteration(p: Parameters) -> int:
    """Of a run that is given no end, unless its plants are mature sooner."""
    if p.switch_iteration is not None:
        return max(p.switch_iteration + p.floral_iterations, 1)
    switch = LATEST_SWITCH if p.day_length is None else vegetative_iterations(p)
    return LATEST_SWITCH if switch is None else max(switch + p.floral_iterations, 1)


def warn_of_no_switch(p: Parameters) -> None:
    warn(
        f"The aster will not flower: its days never shorten to below critical_day_length, "
        f"{p.critical_day_length:g} hours, in this run."
    )


def warn_of_a_late_switch() -> None:
    warn(
        f"The aster is still vegetative after {OVERGROWN} iterations, where the paper's flowers "
        f"after {PAPER_SWITCH}. Its size doubles about every four, until it passes max_modules. "
        "Make it switch sooner, or with weather raise degree_days."
    )
