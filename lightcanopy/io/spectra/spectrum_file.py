"""Read a table of reflectance, transmittance or irradiance against wavelength."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lightcanopy.errors import InputError, warn
from lightcanopy.io.spectra import layouts, units
from lightcanopy.io.tables.cells import Table, is_named, plain_name, shown
from lightcanopy.io.tables.table import Columns, as_column, as_columns, has_header, read_lines
from lightcanopy.spectra.resampling import (
    Spectrum,
    as_wavebands,
    irradiance_by_band,
    optics_by_band,
)
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import as_path, naming

_QUANTITIES = {
    "reflectance": r"r[eé]fl\w*|r|rho|ρ|albedo",  # noqa: RUF001
    "transmittance": r"trans\w*|t|tau|τ",
    "irradiance": r"(spectral_)?irr\w*|e|(spectral_)?(photon_)?flux|pfd|spfd",
}
_WORDS = {
    "reflectance": "r[eé]flect(?:an|iv)",
    "transmittance": "transmi(?:tt|ss)",
    "irradiance": "irradian",
}
_PERCENT = re.compile(r"(?i)%|per_? ?cent|pct")
_WAVENUMBER = re.compile(r"(?i)wave.?number|cm\W{0,2}[-\u2212⁻][1¹]|1/cm")
_WIDEST_OVERLAP = 100  # nm, between two detectors of a spectrometer
_MICROMOLES_PER_JOULE_NM = 1e-3 / (6.62607015e-34 * 299792458 * 6.02214076e23)


def read_spectrum(
    path: str | os.PathLike[str],
    quantity: str | None = None,
    *,
    column: str | int | None = None,
    bands: Mapping[str, float | Sequence[float]] | None = None,
    percent: bool | None = None,
    to_photons: bool = False,
    sheet: str | None = None,
    decimal: str | None = None,
    row: str | int | None = None,
    unit: str | None = None,
    skip: int = 0,
    columns: Columns | None = None,
) -> dict[str, float]:
    """Read a spectrum as values by band name, for a `Material`, a ground, a `Sky` or a `Sun`.

    Reflectance and transmittance are means over each band. Irradiance is an integral over each of
    `bands`; without those, it is the `daylight` that has the spectrum's PAR and R/FR.

    Args:
        path: A text table, a workbook or a spectrometer's export, with wavelengths in nm or µm.
        quantity: "reflectance", "transmittance" or "irradiance", if the header does not settle it.
        column: The name of its column, if that is not the quantity's, or its number from 1.
        bands: A wavelength or a range (from, to) in nm, for each band's name. The default is those
            of blue, red, far_red, par and nir that the table covers.
        percent: Whether reflectance or transmittance runs to 100. By default, a % sign says so.
        to_photons: Whether to turn power, such as W/m² or µW/cm², into µmol/m²/s.
        sheet: The name of a workbook's sheet, if it has several.
        decimal: The decimal mark, "." or ",". The other may then mark thousands.
        row: The number from 1, or a label, of a sample in a table that has one in each row.
        unit: The unit of irradiance, such as "uW/cm2/nm", if the file does not state it.
        skip: How many of the first lines to pass over.
        columns: The name or number of the column of "wavelength", or of any quantity.
    """
    file = as_path(path)
    if quantity is not None:
        checks.as_choice(quantity, "quantity", _QUANTITIES)
    column = None if column is None else as_column(column, "column")
    row = None if row is None else as_column(row, "row")
    columns = as_columns(columns, ["wavelength", *_QUANTITIES])
    if unit is not None and not (
        isinstance(unit, str) and (units.watts(unit) or units.is_other_unit(unit))
    ):
        raise InputError(f'unit is {unit!r}. Give one such as "W/m2/nm" or "uW/cm2/nm".')
    wavebands = None if bands is None else as_wavebands(bands)
    with naming(file):
        lines = read_lines(file, sheet=sheet, skip=skip, fits=_has_wavelengths)
        if library := layouts.helios_spectra(lines):
            labels = ["wavelength", *library]
            index = Table("", labels, 1, list(map(plain_name, labels)), [], [], " ")
            column = labels[index.names.index(_choose(index, quantity, column, file)[1])]
            table = layouts.helios_table(column, *library[column])
        else:
            table = layouts.spectra_table(lines, quantity, columns, row, decimal)
        if column is None and (given := [name for name in _QUANTITIES if name in columns]):
            quantity = quantity or (given[0] if len(given) == 1 else None)
            column = table.names.index(quantity) + 1 if quantity in given else None
        if isinstance(column, int):
            table = layouts.singled_out(table, table.place(column, "column"))
        quantity, name = _choose(table, quantity, column, file)
        if table.names.count(name) == 1:
            table = layouts.singled_out(table, table.names.index(name))
        found = _read_column(table, quantity, name)
        if found.quantity == "irradiance":
            if percent:
                raise InputError("percent is for reflectance and transmittance. Leave it out.")
            return irradiance_by_band(_irradiance(found, unit, to_photons), wavebands)
        if to_photons or unit:
            raise InputError(f"{'unit' if unit else 'to_photons'} is for irradiance. Leave it out.")
        return optics_by_band(_fractions(found, percent), wavebands)


@dataclass(frozen=True)
class _Column:
    """`heading` is its name with any unit under it. `spectrum` has the values as written."""

    quantity: str
    heading: str
    table: Table
    in_micrometres: bool
    has_percent_signs: bool
    spectrum: Spectrum


def _has_wavelengths(lines: list[str]) -> bool:
    return has_header(lines, ["wavelength"], layouts.name_of)


def _read_column(table: Table, quantity: str, name: str) -> _Column:
    headings = {own: table.header[table.names.index(own)] for own in ("wavelength", name)}
    if table.rows and not re.search(r"\d", table.cells("wavelength")[0]):  # a row of units
        headings = {own: f"{text} {table.cells(own)[0]}" for own, text in headings.items()}
        table = table.without_rows(1)
    if _WAVENUMBER.search(headings["wavelength"]):
        raise InputError(
            f"Its column {headings['wavelength']!r} holds wavenumbers. Give wavelengths in nm, "
            "which are 1e7 divided by those."
        )
    numbers = table.without_percent_signs([name]).numbers(["wavelength"], may_lack=[name])
    wavelength, values = numbers["wavelength"], numbers[name]
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        raise InputError(f"Its column {headings[name]!r} has no values.")
    in_micrometres = bool(wavelength.max() < 30)
    wavelength = (wavelength.clip(0) * 1000).round(9) if in_micrometres else wavelength
    cure = "Give nanometres from 100 to 100,000, or micrometres throughout."
    table.require((wavelength >= 100) & (wavelength <= 1e5), ["wavelength"], cure)
    if not _has_overlap(wavelength):
        first = np.zeros(len(wavelength), bool)
        first[np.unique(wavelength, return_index=True)[1]] = True
        cure = "An earlier line has it too. Give one spectrum in each column."
        table.require(first, ["wavelength"], cure)
    cure = "That is no measurement. Leave the cell empty if the value is missing."
    table.require(~((values <= -99) | (values > 1e30)), [name], cure)
    distinct, rows, group = np.unique(wavelength[known], return_index=True, return_inverse=True)
    means = np.bincount(group, values[known]) / np.bincount(group)
    spectrum = Spectrum(distinct, means, np.array(table.lines)[known[rows]])
    has_signs = any(cell.endswith("%") for cell in table.cells(name))
    return _Column(quantity, headings[name], table, in_micrometres, has_signs, spectrum)


def _has_overlap(wavelength: Floats) -> bool:
    """Whether wavelengths rise but for a few short steps back, where a detector takes over."""
    steps = np.diff(wavelength)
    back = -steps[steps <= 0]
    widest = min(_WIDEST_OVERLAP, np.ptp(wavelength) / 10)
    return len(back) <= 3 and bool(((back > 0) & (back < widest)).all())


def _choose(
    table: Table, quantity: str | None, column: str | int | None, file: Path
) -> tuple[str, str]:
    """The quantity, and the plain name of its column."""
    written = dict(zip(table.names, table.header, strict=True))
    names = [name for name in written if name not in ("", "wavelength")]
    if not names:
        raise InputError(f"Line {table.header_line} has only wavelengths. Add a column of values.")
    header = f"Line {table.header_line} has {shown([written[name] for name in names])}"
    meaning = {name: _quantity_of(name) for name in names}
    titled = [own for own, word in _WORDS.items() if re.search(word, table.title, re.IGNORECASE)]
    if isinstance(column, int):
        fitting = [name for name in names if name == table.names[table.place(column, "column")]]
    elif column is not None:
        wanted = plain_name(column)
        fitting = (
            [wanted] if wanted in names else [n for n in names if is_named(written[n], column)]
        )
    else:
        fitting = [name for name in names if meaning[name] and quantity in (None, meaning[name])]
        if len(names) == 1 and not meaning[names[0]] and not names[0].startswith("abs"):
            fitting = names
            if not table.has_header and quantity and titled and quantity not in titled:
                raise InputError(
                    f"The lines above its table speak of {titled[0]}, not of {quantity}. If it is "
                    "that all the same, give column=2."
                )
        elif quantity in ("reflectance", "transmittance") and not titled and _is_leaf(table):
            fitting = [names[quantity == "transmittance"]]
            warn(
                f"{file}: It has no header, so its columns are taken for wavelength, reflectance "
                "and transmittance, as PROSPECT writes them. Give column to confirm or change that."
            )
    if len(fitting) != 1:
        meanings = [meaning[name] for name in fitting]
        if quantity is None and column is None and len(set(meanings)) == len(meanings) > 1:
            raise InputError(f'{header}. Say which to read, as in quantity="{meanings[0]}".')
        first = (fitting or names)[0]
        example = f'"{written[first]}"' if table.has_header else table.names.index(first) + 1
        raise InputError(
            f"{header}, and {'more than one' if fitting else 'none'} is "
            f"{column or quantity or 'named as a spectrum'}. Choose one, as in column={example}."
        )
    quantity = quantity or meaning[fitting[0]] or (titled[0] if len(titled) == 1 else None)
    if quantity is None:
        raise InputError(
            f"{header}. Say what {written[fitting[0]]!r} holds, with quantity: "
            f"{', '.join(_QUANTITIES)}."
        )
    return quantity, fitting[0]


def _is_leaf(table: Table) -> bool:
    """Whether it is three bare columns, of which the last two could share out the light."""
    if table.has_header or table.names != ["wavelength", "column_2", "column_3"]:
        return False
    first, second = table.numbers([], may_lack=table.names[1:]).values()
    return bool((first + second <= 1).all())


def _quantity_of(name: str) -> str | None:
    for quantity, pattern in _QUANTITIES.items():
        # A single letter counts only at the start: that in "leaf_r" or "w_m2_t" may be anything.
        words = [word for at, word in enumerate(re.split(r"[_%]", name)) if not at or len(word) > 2]
        if any(re.fullmatch(pattern, word) for word in words):
            return quantity
    return None


def _fractions(found: _Column, percent: bool | None) -> Spectrum:
    if percent is None:
        percent = found.has_percent_signs or bool(_PERCENT.search(found.heading))
        highest = found.spectrum.values.max()
        # Only a dark surface stays under 1%, but so does every one whose values are fractions.
        if percent and not found.has_percent_signs and highest <= 1:
            raise InputError(
                f"The column {found.heading!r} says percent, but has no value above 1. Give "
                "percent=True, or percent=False if it holds fractions."
            )
        about = rf"(?im)^.*(?:{_WORDS[found.quantity]}|unit).*"
        stated = any(map(_PERCENT.search, re.findall(about, found.table.title)))
        percent |= stated and bool(np.median(found.spectrum.values) > 1 or highest > 10)
    return replace(found.spectrum, values=found.spectrum.values / (100 if percent else 1))


def _irradiance(found: _Column, unit: str | None, to_photons: bool) -> Spectrum:
    """For each nanometre."""
    stated = [unit or found.heading]
    if not (units.watts(stated[0]) or units.is_other_unit(stated[0])):
        stated += units.unit_lines(f"{found.table.title}\n{found.table.legend}")
    # In a line above the table, nm or µm may also be that of the wavelengths.
    per = (re.search(r"(?i)[2²].*", line) for line in stated[1:])
    intervals = map(units.interval, [stated[0], *(own[0] for own in per if own)])
    interval = next(filter(None, intervals), "um" if found.in_micrometres else "nm")
    values: Floats = found.spectrum.values / (1000 if interval == "um" else 1)
    sizes = set().union(*map(units.watts, stated)) or {1.0}
    if to_photons:
        if len(sizes) > 1 or any(map(units.is_other_unit, stated)):
            raise InputError(
                f"to_photons needs W/m² or another power by area, but the unit is given as "
                f"{shown(stated[1:] or stated)}. Leave that option out, or give the right one, as "
                'in unit="uW/cm2/nm".'
            )
        values = values * sizes.pop() * found.spectrum.wavelength * _MICROMOLES_PER_JOULE_NM
    elif unit is None and layouts.is_instrument(found.table):
        values = values * sizes.pop()  # it states no unit that could be kept
    return replace(found.spectrum, values=values)
