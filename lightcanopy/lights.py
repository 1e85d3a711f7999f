"""Sources of light."""

from collections.abc import Sequence

import numpy as np

from lightcanopy import checks
from lightcanopy.bands import BandValues, ByBand
from lightcanopy.checks import Floats
from lightcanopy.errors import InputError

_MAX_IRRADIANCE = 1e100  # any unit fits, photons included, and its square is still a float


def daylight(par: float = 500, r_fr: float = 1.15) -> dict[str, float]:
    """Irradiance by band, in PAR-equivalent units. The defaults are those of Gautier et al. (2000).

    `par`, `blue` and `red` all equal `par`, and `far_red` is `par / r_fr`. So a reading in any of
    the first three is the PAR that the band's share of the sky implies. Never add bands together.
    """
    par, r_fr = checks.as_number(par, "par"), checks.as_number(r_fr, "r_fr")
    if par < 0:
        raise InputError(f"par is {par:g}. Give 0 or more; daylight is about 500 µmol/m²/s.")
    if r_fr <= 0:
        raise InputError(f"r_fr is {r_fr:g}. Give a ratio above 0; daylight has 1.15.")
    return {"par": par, "blue": par, "red": par, "far_red": par / r_fr}


class Sky:
    """Light from the upper hemisphere.

    Args:
        irradiance: on open horizontal ground, in any unit. Results come back in that unit.
        model: how radiance varies over the sky. "uniform" is the same in every direction.
    """

    __slots__ = ("_irradiance", "_model")

    def __init__(self, irradiance: ByBand, *, model: str = "uniform") -> None:
        cure = "Give a finite irradiance of 0 or more."
        self._irradiance = BandValues(irradiance, "irradiance", _MAX_IRRADIANCE, cure)
        self._model = checks.as_choice(model, "model", ["uniform"])

    @property
    def irradiance(self) -> ByBand:
        return self._irradiance.as_given()

    @property
    def model(self) -> str:
        return self._model

    def __repr__(self) -> str:
        return f"Sky({self.irradiance}, model={self.model!r})"


def total_irradiance(lights: Sky | Sequence[Sky], bands: Sequence[str]) -> Floats:
    """The irradiance of one light, or of several together, in each of `bands`."""
    total = np.zeros(len(bands))
    for light in lights if isinstance(lights, Sequence) else [lights]:
        checks.require_type(light, Sky, "A light", "Write, for example, Sky(daylight()).")
        total += light._irradiance.resolve(bands)
    return total
