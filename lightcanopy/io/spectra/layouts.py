"""Bring the layouts in which spectra come to one: wavelengths in a column, and values beside it."""

import re
from dataclasses import replace
from itertools import islice, pairwise

from lightcanopy.errors import InputError
from lightcanopy.io.tables import shape
from lightcanopy.io.tables.cells import NUMBER, Table, plain_name, shown
from lightcanopy.io.tables.table import (
    Columns,
    find_table,
    shaped_header,
    sought,
    table_in,
    table_under,
    with_columns,
)

_WORD = r"wave_?lengths?|wl|wvl|lambda|λ|wellenlänge|longueur_d.onde"
_HEADING = re.compile(
    r"(?i)(?:x|wl|wvl|wave\w*?|nm|(?P<reflectance>r|refl\w*?)|(?P<transmittance>t|trans\w*?))?"
    r"[_. ]?(?P<nm>\d+(?:[.,]\d+)?(?:e\+?0?\d)?) ?(?:nm)?"
)
_OPTICS = ("reflectance", "transmittance")
_HELIOS = re.compile(r'<globaldata_vec2\s+label\s*=\s*"([^"]*)"\s*>([^<]*)</globaldata_vec2')
_CURE = (
    "A spectrum needs a column of wavelengths and one of values. Give them by name or by number, "
    'as in columns={"wavelength": 1, "reflectance": 2}.'
)
# Instruments that write no header: a sign of their files, and the names of the columns.
_INSTRUMENTS = {
    r"Spectra Vista SIG": ["wavelength", "reference", "target", "reflectance (%)"],
    r"(?i)Model.Name\W+LI-180": ["wavelength", "irradiance (mW/m2/nm)"],
}

Headings = dict[int, tuple[str, str]]
"""By place, the quantity that a heading such as R400 names, if any, and its wavelength."""


def name_of(written: str) -> str:
    name = plain_name(written)
    found = re.match(rf"(?:{_WORD})(?:_|$|nm)|(?:nm|μm|um|wave)$", name)
    return "wavelength" if found else name


def is_instrument(table: Table) -> bool:
    """Whether its names and units are ours, and not the file's."""
    return not table.has_header and table.header in _INSTRUMENTS.values()


def spectra_table(
    lines: list[str],
    quantity: str | None,
    columns: Columns,
    row: str | int | None,
    decimal: str | None,
) -> Table:
    """A table that has the column wavelength."""
    if not columns and (across := _across(lines, decimal)):
        return _transposed(*across, quantity, row)
    if row is not None:
        raise InputError("row is for a table with a column for each wavelength in nm. Give column.")
    lines = [re.sub(r"^(\s*\"?\d+(?:[.,]\d+)?) ?nm\b", r"\1", line) for line in lines]
    wanted, role_of = sought(["wavelength"], name_of, columns)
    found = shaped_header(lines, wanted, role_of) if wanted else None
    if found and sum(map(bool, found[2])) > 1:
        return with_columns(table_under(lines, found, name_of, decimal, numeric=True), columns)
    block = shape.find_block(lines)
    if block is None or (wanted and _has_uneven_header(lines, block)):
        table = find_table(lines, ["wavelength"], name_of, _CURE, columns, decimal, numeric=True)
        return with_columns(table, columns)
    table = table_in(lines, block, name_of, decimal)
    for sign, header in _INSTRUMENTS.items():
        if re.search(sign, table.title) and len(header) == len(table.header):
            table = replace(table, header=header, names=list(map(name_of, header)))
    table = with_columns(table, columns)
    if "wavelength" in table.names:
        return table
    named = [at for at, name in enumerate(table.names) if re.search(rf"(^|_)({_WORD})(_|$)", name)]
    if table.has_header and len(named) != 1 and not _rises_as_wavelengths(table):
        raise InputError(
            f"It has no column wavelength. Line {table.header_line} has {shown(table.header)}. "
            f"{_CURE}"
        )
    return with_columns(table, {"wavelength": 1 + (named[0] if len(named) == 1 else 0)})


def singled_out(table: Table, place: int) -> Table:
    """The table in which one column has a name of its own, and one column of wavelengths."""
    name = table.names[place] or f"column_{place + 1}"
    names = ["" if own == name else own for own in table.names]
    names[place] = name
    # Some instruments write wavelengths again before each scan.
    if place and names[0] == names[place - 1] == "wavelength" != names[1]:
        names = ["" if own == "wavelength" else own for own in names]
        names[place - 1] = "wavelength"
    return replace(table, names=names)


def _has_uneven_header(lines: list[str], block: shape.Block) -> bool:
    """Rows that are wider than the header over them have been split wrongly, as at decimals."""
    above = next(filter(str.strip, lines[: block.start][::-1]), "")
    names = list(filter(None, shape.split(above, block.delimiter)))
    is_header = len(names) > 1 and "wavelength" in map(name_of, names)
    return block.header is None and block.delimiter != " " and is_header


def _rises_as_wavelengths(table: Table) -> bool:
    """Of the first column. Small numbers there could count rows, so only nanometres tell."""
    cells = [row[0].replace(",", ".") for row in table.rows[-20:]]
    if not all(re.fullmatch(r"[1-9]\d{2,4}(\.\d*)?", cell) for cell in cells):
        return False
    is_index = table.names[0] in ("", "id", "index", "pixel", "channel", "band")
    return not is_index and all(float(a) < float(b) for a, b in pairwise(cells))


def _across(lines: list[str], decimal: str | None) -> tuple[Table, Headings] | None:
    """A table with a sample in each row, and the wavelengths that head its columns."""
    content = list(islice((at for at, line in enumerate(lines) if shape.CONTENT.match(line)), 200))
    for at, below in pairwise(content):
        for delimiter in "\t;, ":
            header = shape.split(lines[at], delimiter)
            found = _wavelengths_in(header)
            if len(found) < max(3, len(header) // 4):
                continue
            kind = next(iter(found.values()))[0]
            numbers = [float(text.replace(",", ".")) for own, text in found.values() if own == kind]
            if len(numbers) < 3 or numbers[0] > 3000:
                continue
            cells = shape.split(lines[below], delimiter)
            if len(cells) < len(header) or any(a >= b for a, b in pairwise(numbers)):
                continue
            # Under a wavelength, or under that word, a wavelength shows that they run downwards.
            keys = [n for n, cell in enumerate(header) if name_of(cell) == "wavelength"]
            if any(NUMBER.fullmatch(cells[n]) for n in keys):
                return None
            if NUMBER.fullmatch(header[0]) and re.match(r"\d{3}", cells[0]):
                return None
            if any(NUMBER.fullmatch(cells[n].rstrip("% ")) for n in found):
                table = table_under(
                    lines, (at, delimiter, header), plain_name, decimal, numeric=True
                )
                shift = len(table.header) - len(header)
                return table, {place + shift: text for place, text in found.items()}
        if shape.starts_as_number(lines[at].lstrip(' \t"')):
            break
    return None


def _wavelengths_in(header: list[str]) -> Headings:
    found = {}
    for at, own in enumerate(map(_HEADING.fullmatch, header)):
        if own and float(own["nm"].replace(",", ".")) >= 200:
            found[at] = next((kind for kind in _OPTICS if own[kind]), ""), own["nm"]
    return found


def _transposed(
    table: Table, headings: Headings, quantity: str | None, row: str | int | None
) -> Table:
    labels = [[c for n, c in enumerate(own) if n not in headings and c] for own in table.rows]
    kinds = sorted({kind for kind, _ in headings.values()})
    if quantity not in kinds and (len(kinds) > 1 or (kinds != [""] and quantity in _OPTICS)):
        raise InputError(
            f"Line {table.header_line} names its columns for {' and '.join(filter(None, kinds))}. "
            f'Read one of those, as in quantity="{kinds[-1]}".'
        )
    wanted = quantity if quantity in kinds else kinds[0]
    wavelengths = {at: text for at, (kind, text) in headings.items() if kind == wanted}
    chosen = list(range(len(labels)))
    if isinstance(row, int):
        chosen = chosen[row - 1 : row]
    elif row is not None:
        chosen = [n for n in chosen if plain_name(row) in map(plain_name, labels[n])]
    if len(chosen) != 1:
        asked = "" if row is None else f", and {len(chosen)} of them fit row={row!r}"
        raise InputError(
            f"It has a spectrum in each of {len(labels):,} rows{asked}. Choose one by its number "
            "from 1, or by a label, as in row=1. The labels are "
            f"{shown(list(map(' '.join, labels)))}."
        )
    cells, line = table.rows[chosen[0]], table.lines[chosen[0]]
    rows = [[text, cells[place]] for place, text in wavelengths.items()]
    header = ["wavelength", " ".join(labels[chosen[0]]) or "values"]
    names = ["wavelength", plain_name(header[1]) or "values"]
    return replace(table, header=header, names=names, rows=rows, lines=[line] * len(rows))


def helios_spectra(lines: list[str]) -> dict[str, tuple[int, str]]:
    """By label, the first line and the text of each spectrum in an XML file of Helios."""
    if not any("<helios" in line for line in lines[:200]):
        return {}
    text = re.sub(r"(?s)<!--.*?(-->|\Z)", lambda own: "\n" * own[0].count("\n"), "\n".join(lines))
    spectra, line, at = {}, 1, 0
    for found in _HELIOS.finditer(text):
        line, at = line + text.count("\n", at, found.start(2)), found.start(2)
        spectra[found[1]] = line, found[2]
    if len(spectra) != text.count("<globaldata_vec2") or not spectra:
        raise InputError(
            "Each of its spectra must be a complete <globaldata_vec2> with a label of its own. "
            "Mend it, or copy it again."
        )
    return spectra


def helios_table(label: str, first_line: int, text: str) -> Table:
    words = [
        (word, n) for n, line in enumerate(text.split("\n"), first_line) for word in line.split()
    ]
    if len(words) % 2:
        raise InputError(f"The spectrum {label!r} has an odd count of numbers. Give pairs.")
    rows = [[a, b] for (a, _), (b, _) in zip(words[::2], words[1::2], strict=True)]
    header, lines = ["wavelength", label], [line for _, line in words[::2]]
    return Table("", header, first_line, list(map(plain_name, header)), rows, lines, " ")
