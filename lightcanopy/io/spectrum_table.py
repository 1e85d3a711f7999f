"""Read a table of reflectance, transmittance or irradiance against wavelength."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.tables.cells import Table, plain_name
from lightcanopy.io.tables.table import read_table
from lightcanopy.spectra.resampling import (
    Spectrum,
    as_wavebands,
    irradiance_by_band,
    optics_by_band,
)
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import as_path, naming

_WAVELENGTH = r"wave_?lengths?|wl|wvl|lambda|λ|wellenlänge|longueur_d.onde|(?:nm|μm|um)$"
_QUANTITIES = {
    "reflectance": r"r[eé]fl\w*|r|rho|ρ|albedo",  # noqa: RUF001
    "transmittance": r"trans\w*|t|tau|τ",
    "irradiance": r"(spectral_)?irr\w*|e|(spectral_)?(photon_)?flux|pfd|spfd",
}
_MICROMETRES = r"[μu]m(?![a-z])|micro(n|met)"
_MICROMOLES_PER_JOULE_NM = 1e-3 / (6.62607015e-34 * 299792458 * 6.02214076e23)


def read_spectrum(
    path: str | os.PathLike[str],
    quantity: str | None = None,
    *,
    column: str | None = None,
    bands: Mapping[str, float | Sequence[float]] | None = None,
    percent: bool | None = None,
    to_photons: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
) -> dict[str, float]:
    """Read a spectrum as values by band name, for a `Material`, a ground, a `Sky` or a `Sun`.

    Reflectance and transmittance are means over each band. Irradiance is an integral over each of
    `bands`; without those, it is the `daylight` that has the spectrum's PAR and R/FR.

    Args:
        path: A text table or a workbook, with a column `wavelength` in nm or µm.
        quantity: "reflectance", "transmittance" or "irradiance", if the header does not settle it.
        column: The name of its column, if that is not the quantity's.
        bands: A wavelength or a range (from, to) in nm, for each band's name. The default is those
            of blue, red, far_red, par and nir that the table covers.
        percent: Whether reflectance or transmittance runs to 100. By default, a % sign says so.
        to_photons: Whether to turn W/m² into µmol/m²/s.
        sheet: The name of a workbook's sheet, if it has several.
        decimal: The decimal mark, "." or ",". The other may then mark thousands.
    """
    file = as_path(path)
    if quantity is not None:
        checks.as_choice(quantity, "quantity", _QUANTITIES)
    if column is not None:
        checks.require_type(column, str, "column", "Give the name of a column.")
    wavebands = None if bands is None else as_wavebands(bands)
    with naming(file):
        found = _read_column(file, quantity, column, sheet, decimal)
        if found.quantity == "irradiance":
            if percent:
                raise InputError("percent is for reflectance and transmittance. Leave it out.")
            return irradiance_by_band(_irradiance(found, to_photons), wavebands)
        if to_photons:
            raise InputError("to_photons is for irradiance. Leave it out.")
        return optics_by_band(_fractions(found, percent), wavebands)


@dataclass(frozen=True)
class _Column:
    """`heading` is its name with any unit under it. `spectrum` has the values as written."""

    quantity: str
    heading: str
    in_micrometres: bool
    has_percent_signs: bool
    spectrum: Spectrum


def _read_column(
    file: Path, quantity: str | None, column: str | None, sheet: str | None, decimal: str | None
) -> _Column:
    def name_of(written: str) -> str:
        is_wavelength = re.match(rf"(?:{_WAVELENGTH})(?:_|$|nm)", plain_name(written))
        return "wavelength" if is_wavelength else plain_name(written)

    cure = (
        "A spectrum needs a header with wavelength, and reflectance, transmittance or irradiance."
    )
    table = read_table(file, ["wavelength"], name_of, cure, sheet=sheet, decimal=decimal)
    quantity, name = _choose(table, quantity, column)
    headings = {own: table.header[table.names.index(own)] for own in ("wavelength", name)}
    if table.rows and not re.search(r"\d", table.cells("wavelength")[0]):  # a row of units
        headings = {own: f"{text} {table.cells(own)[0]}" for own, text in headings.items()}
        table = replace(table, rows=table.rows[1:], lines=table.lines[1:])
    numbers = table.without_percent_signs([name]).numbers(["wavelength"], may_lack=[name])
    wavelength, values = numbers["wavelength"], numbers[name]
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise InputError(f"Its column {headings[name]!r} has no values.")
    in_micrometres = bool(wavelength.max() < 30)
    wavelength = (wavelength * 1000).round(9) if in_micrometres else wavelength
    cure = "Give nanometres from 100 to 100,000, or micrometres throughout."
    table.require((wavelength >= 100) & (wavelength <= 1e5), ["wavelength"], cure)
    first = np.zeros(len(wavelength), bool)
    first[np.unique(wavelength, return_index=True)[1]] = True
    cure = "An earlier line has it too. Give one spectrum in each column."
    table.require(first, ["wavelength"], cure)
    cure = "That is no measurement. Leave the cell empty if the value is missing."
    table.require(~((values <= -99) | (values > 1e30)), [name], cure)
    rows = known[wavelength[known].argsort()]
    spectrum = Spectrum(wavelength[rows], values[rows], np.array(table.lines)[rows])
    has_signs = any(cell.endswith("%") for cell in table.cells(name))
    return _Column(quantity, headings[name], in_micrometres, has_signs, spectrum)


def _choose(table: Table, quantity: str | None, column: str | None) -> tuple[str, str]:
    """The quantity, and the plain name of its column."""
    written = dict(zip(table.names, table.header, strict=True))
    names = [name for name in written if name not in ("", "wavelength")]
    if not names:
        raise InputError(f"Line {table.header_line} has only wavelengths. Add a column of values.")
    header = f"Line {table.header_line} has {', '.join(repr(written[name]) for name in names)}"
    meaning = {name: _quantity_of(name) for name in names}
    if column is not None:
        bare = {name: plain_name(re.split(r"[(\[]", written[name])[0]) for name in names}
        wanted = plain_name(column)
        fitting = [wanted] if wanted in names else [name for name in names if bare[name] == wanted]
    else:
        fitting = [name for name in names if meaning[name] and quantity in (None, meaning[name])]
        if len(names) == 1 and not meaning[names[0]] and not names[0].startswith("abs"):
            fitting = names
    if len(fitting) != 1:
        meanings = [meaning[name] for name in fitting]
        if quantity is None and column is None and len(set(meanings)) == len(meanings) > 1:
            raise InputError(f'{header}. Say which to read, as in quantity="{meanings[0]}".')
        raise InputError(
            f"{header}, and {'more than one' if fitting else 'none'} is "
            f"{column or quantity or 'named as a spectrum'}. Choose one, as in "
            f'column="{written[(fitting or names)[0]]}".'
        )
    if (quantity := quantity or meaning[fitting[0]]) is None:
        raise InputError(
            f"{header}. Say what {written[fitting[0]]!r} holds, with quantity: "
            f"{', '.join(_QUANTITIES)}."
        )
    return quantity, fitting[0]


def _quantity_of(name: str) -> str | None:
    for quantity, pattern in _QUANTITIES.items():
        # A single letter counts only at the start: that in "leaf_r" or "w_m2_t" may be anything.
        words = [word for at, word in enumerate(re.split(r"[_%]", name)) if not at or len(word) > 2]
        if any(re.fullmatch(pattern, word) for word in words):
            return quantity
    return None


def _fractions(found: _Column, percent: bool | None) -> Spectrum:
    if percent is None:
        percent = found.has_percent_signs or bool(
            re.search(r"(?i)%|per_? ?cent|pct", found.heading)
        )
        # Only a dark surface stays under 1%, but so does every one whose values are fractions.
        if percent and not found.has_percent_signs and found.spectrum.values.max() <= 1:
            raise InputError(
                f"The column {found.heading!r} says percent, but has no value above 1. Give "
                "percent=True, or percent=False if it holds fractions."
            )
    return replace(found.spectrum, values=found.spectrum.values / (100 if percent else 1))


def _irradiance(found: _Column, to_photons: bool) -> Spectrum:
    """For each nanometre."""
    unit = plain_name(found.heading).replace("_", " ")
    per_micrometre = bool(re.search(_MICROMETRES, unit)) or (
        found.in_micrometres and "nm" not in unit
    )
    values: Floats = found.spectrum.values / (1000 if per_micrometre else 1)
    if to_photons:
        if re.search(r"mol|phot|quant|[mμuk]w|cm", unit):
            raise InputError(
                f"to_photons needs W/m², but the column is {found.heading!r}. Leave that option "
                "out, or convert the column."
            )
        values = values * found.spectrum.wavelength * _MICROMOLES_PER_JOULE_NM
    return replace(found.spectrum, values=values)
