"""From a spectrum to a value in each band."""

import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.spectra.bands import as_band_names
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats

Wavebands = dict[str, tuple[float, float]]
"""From and to, in nm. The two are equal for a single wavelength."""

STANDARD: Wavebands = {
    "blue": (450, 450),
    "red": (660, 660),
    "far_red": (730, 730),
    "par": (400, 700),
    "nir": (700, 2500),
}
_LINE_WIDTH = 10  # nm: the light at a single wavelength is that of the bands which define R/FR
_NOISE = 0.02  # by which a spectrometer's fractions may stray outside 0 to 1


@dataclass(frozen=True)
class Spectrum:
    """It runs straight between its points, whose wavelengths rise and are in nm."""

    wavelength: Floats
    values: Floats
    lines: NDArray[np.int64]

    def covers(self, low: float, high: float) -> bool:
        return bool(self.wavelength[0] <= low and high <= self.wavelength[-1])

    def mean(self, low: float, high: float) -> float:
        inside = self.wavelength[(self.wavelength > low) & (self.wavelength < high)]
        at = np.concatenate([[low], inside, [high]])
        values = np.interp(at, self.wavelength, self.values)
        return float(np.trapezoid(values, at) / (high - low) if high > low else values[0])


def as_wavebands(value: object, name: str = "bands") -> Wavebands:
    cure = 'Give nanometres by name, such as {"green": 550, "uv": (315, 400)}.'
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"{name} is {reprlib.repr(value)}. {cure}")
    wavebands = {}
    for band in as_band_names(list(value)):
        ends = checks.as_floats(value[band], f"{name}[{band!r}]").reshape(-1)
        if len(ends) not in (1, 2) or not 100 <= ends[0] <= ends[-1] <= 1e5:
            raise InputError(f"{name}[{band!r}] is {reprlib.repr(value[band])}. {cure}")
        wavebands[band] = float(ends[0]), float(ends[-1])
    return wavebands


def optics_by_band(spectrum: Spectrum, bands: Wavebands | None) -> dict[str, float]:
    found = {}
    for band, low, high in _covered(spectrum, bands):
        # Beyond the bands, at a detector's noisy ends, any value is harmless.
        first = np.searchsorted(spectrum.wavelength, low, side="right") - 1
        used = spectrum.values[first : np.searchsorted(spectrum.wavelength, high) + 1]
        found[band] = spectrum.mean(low, high)
        if abs(found[band] - 0.5) > 0.5 + _NOISE or used.max() > 1.5:
            worst = first + np.abs(used - 0.5).argmax()
            raise InputError(
                f"Line {spectrum.lines[worst]} gives {spectrum.values[worst]:g} at "
                f"{spectrum.wavelength[worst]:g} nm. Give fractions from 0 to 1, or percent=True."
            )
    return {band: min(max(value, 0.0), 1.0) for band, value in found.items()}


def irradiance_by_band(spectrum: Spectrum, bands: Wavebands | None) -> dict[str, float]:
    found = {}
    for band, low, high in _covered(spectrum, bands):
        width = high - low or _LINE_WIDTH
        if low == high:
            ends = np.array([low - width / 2, low + width / 2])
            low, high = ends.clip(spectrum.wavelength[0], spectrum.wavelength[-1])
        mean = spectrum.mean(low, high)
        if mean < -_NOISE * spectrum.values.max():
            raise InputError(f"Its irradiance in the band {band!r} is {mean * width:g}. Mend it.")
        found[band] = max(mean, 0.0) * width
    return found if bands is not None else _as_daylight(found, spectrum)


def _as_daylight(light: dict[str, float], spectrum: Spectrum) -> dict[str, float]:
    """In the units of `daylight`, so that a result's PAR is right also where blue stands for it."""
    own = 'Give bands of your own, such as bands={"blue": (400, 500), "far_red": (700, 750)}.'
    if "par" not in light:
        raise InputError(f"{_span(spectrum)}, and PAR needs 400 to 700. {own}")
    scaled = light | {"blue": light["par"], "red": light["par"]}
    if light.get("far_red"):
        if not light["red"]:
            raise InputError(f"It has far-red but no red, so R/FR cannot describe it. {own}")
        scaled["far_red"] = light["par"] * light["far_red"] / light["red"]
    return scaled


def _covered(spectrum: Spectrum, bands: Wavebands | None) -> Iterator[tuple[str, float, float]]:
    if bands is None:
        bands = {band: ends for band, ends in STANDARD.items() if spectrum.covers(*ends)}
        if not bands:
            raise InputError(f"{_span(spectrum)}, which holds no standard band. Give bands.")
    for band, (low, high) in bands.items():
        if not spectrum.covers(low, high):
            needs = f"{low:g}" + f" to {high:g}" * (high > low)
            raise InputError(
                f"{_span(spectrum)}, and the band {band!r} needs {needs}. Extend the table, or "
                "give the band other wavelengths."
            )
        yield band, low, high


def _span(spectrum: Spectrum) -> str:
    return f"It runs from {spectrum.wavelength[0]:g} to {spectrum.wavelength[-1]:g} nm"
