"""When the table switches from vegetative to floral."""

from typing import Any

import numpy as np

from lightcanopy.errors import InputError, warn
from plantmodels.aster.parameters import Parameters

PAPER_SWITCH = 35
OVERGROWN = 55

_LONGEST_COURSE = 1000
_ROUNDING = 1e-9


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
    short = np.flatnonzero((hours < p.critical_day_length - _ROUNDING) & ~_lengthening(hours))
    return int(short[0]) if len(short) else None


def _lengthening(hours: Any) -> Any:
    """Spring's days are short too, but an aster flowers in autumn.

    Two iterations may fall on one day, so each goes by the last change, or else by the first.
    """
    changed = np.flatnonzero(np.diff(hours)) + 1
    if not len(changed):
        return np.zeros(len(hours), bool)
    last = changed[np.maximum(np.searchsorted(changed, np.arange(len(hours)), "right") - 1, 0)]
    return hours[last] > hours[last - 1]


def last_iteration(p: Parameters) -> int:
    """Of a run that is given no end. The weather is not known yet, and so has no say."""
    switch = p.switch_iteration if p.day_length is None else vegetative_iterations(p)
    return max((PAPER_SWITCH if switch is None else switch) + p.floral_iterations, 1)


def warn_of_no_switch(p: Parameters) -> None:
    warn(
        f"The aster will not flower: its days never shorten to below critical_day_length, "
        f"{p.critical_day_length:g} hours, before the run ends."
    )


def warn_of_a_late_switch() -> None:
    warn(
        f"The aster is still vegetative after {OVERGROWN} iterations, where the paper's flowers "
        f"after {PAPER_SWITCH}. Its size doubles every 3 or 4, until it passes max_modules. "
        "Make it switch sooner, or with weather raise degree_days."
    )
