"""The beam's share of global radiation, and the sky that goes with it. Radiation is in W/m²."""

import numpy as np

from lightcanopy.util.checks import Floats
from lightcanopy.weather.sun_path import SunPath

# The µmol of PAR in a joule of sunlight above the atmosphere (the ASTM G173 spectrum).
_PAR_PER_JOULE_IN_SPACE = 1.79
_LOWEST_BEAM = 0.01  # degrees, the accuracy of the sun's path
_MOST_CLEARNESS = 12  # a sky without diffuse light has an infinite one


def erbs_diffuse(radiation: Floats, path: SunPath) -> Floats:
    """The diffuse part by the hourly relation of Erbs, Klein and Duffie (1982)."""
    from pvlib.irradiance import erbs

    # With this zenith angle, the clearness index is that of the whole interval.
    zenith = np.degrees(np.arccos(path.mean_sine.clip(max=1)))
    return np.asarray(erbs(radiation, zenith, path.day_of_year)["dhi"])


def strongest_beam(path: SunPath, altitude: float) -> Floats:
    """PAR on the horizontal, in µmol/m²/s, through clean dry air (Kasten 1980)."""
    mass = air_mass(path, altitude)
    beam = _PAR_PER_JOULE_IN_SPACE * path.normal * np.exp(-mass / (9.4 + 0.9 * mass))
    return np.where(path.elevation > _LOWEST_BEAM, beam * np.minimum(path.mean_sine, path.sine), 0)


def perez_indices(direct: Floats, diffuse: Floats, path: SunPath) -> tuple[Floats, Floats]:
    """Clearness and brightness (Perez, Seals and Michalsky 1993). At night the sun counts as 0°."""
    beam = direct / np.where(direct > 0, path.sine, 1)
    zenith_term = 1.041 * np.arccos(path.sine) ** 3
    clearness = 1 + beam / np.maximum(diffuse, 1e-9) / (1 + zenith_term)
    return np.minimum(clearness, _MOST_CLEARNESS), air_mass(path) * diffuse / path.normal


def ineichen_clear_sky(path: SunPath, turbidity: Floats, altitude: float) -> tuple[Floats, Floats]:
    """Global and diffuse radiation without clouds (Ineichen and Perez 2002)."""
    from pvlib.clearsky import ineichen

    up = path.elevation > 0
    zenith = np.where(up, 90 - path.elevation, 0)  # pvlib divides by its cosine
    sky = ineichen(zenith, air_mass(path, altitude), turbidity, altitude, path.normal)
    return sky["ghi"] * path.sunlit * up, sky["dhi"] * path.sunlit * up


def air_mass(path: SunPath, altitude: float = 0) -> Floats:
    """The air that the beam crosses, against that above sea level (Kasten and Young 1989)."""
    from pvlib import atmosphere

    relative = atmosphere.get_relative_airmass(90 - np.maximum(path.elevation, 0))
    return np.asarray(atmosphere.get_absolute_airmass(relative, atmosphere.alt2pres(altitude)))
