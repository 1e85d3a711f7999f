"""PAR and R/FR, from the bands that are named for them."""

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.spectra.par import band_index, par_index
from lightcanopy.util.checks import Floats


def red_over_far_red(value: Floats, bands: tuple[str, ...]) -> Floats:
    red, far_red = needed_ratio_bands(bands)
    return divide(value[..., red], value[..., far_red])


def needed_ratio_bands(bands: tuple[str, ...]) -> list[int]:
    if (found := ratio_bands(bands)) is None:
        raise _lacks(bands, "r_fr", "bands named 'red' and 'far_red'")
    return list(found)


def _lacks(bands: tuple[str, ...], quantity: str, need: str) -> InputError:
    return InputError(
        f"{quantity} needs {need}, but the scene has {', '.join(bands)}. "
        "Add what is missing to Scene(bands=...)."
    )


def par_band(bands: tuple[str, ...]) -> int:
    if (index := par_index(bands)) is None:
        raise _lacks(bands, "par", "a band named 'par' or 'blue'")
    return index


def ratio_bands(bands: tuple[str, ...]) -> tuple[int, int] | None:
    """Where red and far-red are among `bands`, if both are."""
    red, far_red = band_index(bands, "red"), band_index(bands, "far_red")
    return None if red is None or far_red is None else (red, far_red)


def divide(numerator: Floats, denominator: Floats) -> Floats:
    """Divide, with NaN where no light arrived."""
    quotient = np.full(numerator.shape, np.nan)
    np.divide(numerator, denominator, out=quotient, where=denominator > 0)
    return quotient
