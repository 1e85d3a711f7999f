"""Text tables, as people type them and spreadsheets save them."""

import csv
import re
import reprlib
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lightcanopy.checks import Floats
from lightcanopy.errors import InputError
from lightcanopy.readers.files import decode, read_bytes

_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 200  # lines
_CONTENT = re.compile(r"[\s,;]*[^\s,;#]")  # a line that is neither empty nor a comment
_NUMBER = re.compile(r"[-+\u2212]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+\u2212]?[0-9]+)?")
_PERHAPS_THOUSANDS = re.compile(r"[-+\u2212]?[1-9][0-9]{0,2},[0-9]{3}")
_NO_VALUE = frozenset(["", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"])


class MissingColumnsError(InputError):
    """No line names all the required columns. The caller adds what they should hold."""


@dataclass(frozen=True)
class Table:
    """Cells as text, without the spaces around them. Errors give the line but not the file.

    Attributes:
        title: all that stands above the header.
        header: the columns' names as written.
        names: the same in plain form (see `plain_name`), with aliases resolved.
        lines: the line of the file on which each row starts.
    """

    title: str
    header: list[str]
    header_line: int
    names: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str

    def texts(self, name: str) -> list[str]:
        """A column, which may have no empty cell."""
        cells = self._cells(name)
        if "" in cells:
            line = self.lines[cells.index("")]
            raise InputError(f"Line {line}: {name} is empty. Fill it in or remove the row.")
        return cells

    def _cells(self, name: str) -> list[str]:
        places = [place for place, other in enumerate(self.names) if other == name]
        if len(places) > 1:
            twins = " and ".join(repr(self.header[place]) for place in places)
            raise InputError(
                f"Line {self.header_line} has the column {name} more than once, as {twins}. "
                "Keep one."
            )
        return [row[places[0]] for row in self.rows]

    def numbers(self, names: Sequence[str], *, may_lack: Collection[str] = ()) -> dict[str, Floats]:
        """Columns of finite numbers. They are read together, as they share one decimal mark.

        In the columns `may_lack`, a cell that is empty or says NA or the like gives NaN.
        """
        columns = {name: self.texts(name) for name in names if name not in may_lack}
        for name in may_lack:
            cells = self._cells(name)
            columns[name] = ["nan" if cell.lower() in _NO_VALUE else cell for cell in cells]
        for name, cells in columns.items():
            faulty = {cell for cell in set(cells) if not _NUMBER.fullmatch(cell)}
            if name in may_lack:
                faulty.discard("nan")
            fine = np.array([cell not in faulty for cell in cells], bool)
            self.require(fine, [name], "Give a finite number such as -1234.5, with nothing else.")
        self._require_clear_decimal_mark(columns)
        numbers = {}
        for name, cells in columns.items():
            plain = " ".join(cells).replace(",", ".").replace("\u2212", "-")
            numbers[name] = np.array(plain.split(), np.float64)
            self.require(~np.isinf(numbers[name]), [name], "Give a finite number.")
        return numbers

    def require(self, fine: NDArray[np.bool_], names: Sequence[str], cure: str) -> None:
        """Raise an error that shows the columns `names` of the first row that is not `fine`."""
        if not fine.all():
            raise InputError(f"Line {self._describe(int(np.argmin(fine)), *names)}. {cure}")

    def _describe(self, row: int, *names: str) -> str:
        cells = ", ".join(reprlib.repr(self.rows[row][self.names.index(name)]) for name in names)
        return f"{self.lines[row]}: {', '.join(names)} is {cells}"

    def _require_clear_decimal_mark(self, columns: dict[str, list[str]]) -> None:
        def cells_with(mark: str) -> Iterator[tuple[int, str]]:
            for name, cells in columns.items():
                yield from ((row, name) for row, cell in enumerate(cells) if mark in cell)

        if not (comma := next(cells_with(","), None)):
            return
        if point := next(cells_with("."), None):
            raise InputError(
                f"Line {self._describe(*comma)}, but on line {self._describe(*point)}. Use one "
                "decimal mark throughout, and no thousands marks."
            )
        # Semicolons are themselves the sign of decimal commas.
        if self.delimiter != ";" and all(
            _PERHAPS_THOUSANDS.fullmatch(columns[name][row]) for row, name in cells_with(",")
        ):
            raise InputError(
                f"Line {self._describe(*comma)}, where the comma could mark decimals or "
                "thousands. Use decimal points, and no thousands marks."
            )


def plain_name(written: str) -> str:
    """A column's name in lower case with underscores: "Area (m²)" gives "area_m2"."""
    text = unicodedata.normalize("NFKC", written).casefold()
    return re.sub(r"[\s_()\[\]/.-]+", "_", text.lstrip("#")).strip("_")


def read_table(path: Path, required: Sequence[str], aliases: Mapping[str, str]) -> Table:
    """Read the table under the first line that names all the `required` columns.

    `aliases` maps other plain names to those that the caller uses.
    """

    def name_of(written: str) -> str:
        return aliases.get(plain_name(written), plain_name(written))

    return find_table(read_lines(path), required, name_of)


def read_lines(path: Path, *, exact: bool = True) -> list[str]:
    data = read_bytes(path)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("This is a workbook or an archive, not text. Save the table as CSV.")
    return decode(data, exact=exact).split("\n")


def find_table(lines: list[str], required: Sequence[str], name_of: Callable[[str], str]) -> Table:
    """As `read_table`, with a function from a column's name as written to the caller's."""
    start, delimiter, header = _find_header(lines, required, name_of)
    rows, numbers = _read_rows(lines, start + 1, delimiter, len(header))
    _require_even_rows(rows, numbers, header, delimiter)
    names = list(map(name_of, header))
    return Table("\n".join(lines[:start]), header, start + 1, names, rows, numbers, delimiter)


def table_without_header(lines: list[str], start: int, names: list[str], delimiter: str) -> Table:
    """The rows from `lines[start]` on, whose first columns a format fixes as `names`."""
    rows, numbers = _read_rows(lines, start, delimiter, len(names))
    for row, line in zip(rows, numbers, strict=True):
        if len(row) < len(names):
            raise InputError(
                f"Line {line} has {len(row)} cells, {delimiter.join(row)[:70]!r}, but needs "
                f"{len(names)} or more. The file is damaged or cut short."
            )
    return Table("\n".join(lines[:start]), names, start, names, rows, numbers, delimiter)


def _prepare(line: str, delimiter: str) -> str:
    return line.replace("\t", " ").strip() if delimiter == " " else line.rstrip(" ")


def _split_header(line: str, delimiter: str) -> list[str]:
    # numpy writes "# " before its header. A lone "#" is the name of a column.
    line = _prepare(re.sub(r"^ *# +(?=\w)", "", line[:100_000]), delimiter)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _find_header(
    lines: list[str], required: Sequence[str], name_of: Callable[[str], str]
) -> tuple[int, str, list[str]]:
    candidates = [
        (index, delimiter, _split_header(line, delimiter))
        for index, line in enumerate(lines[:_HEADER_WITHIN])
        for delimiter in _DELIMITERS
        if line.strip()
    ]
    if not candidates:
        raise InputError(f"It has no header. Start it with the line {','.join(required)}.")
    complete = [found for found in candidates if set(required) <= set(map(name_of, found[2]))]
    if complete:
        # A title may name the columns too. Then the header is the next line but for comments.
        best = complete[0]
        for found in complete[1:]:
            later = (at for at in range(best[0] + 1, len(lines)) if _CONTENT.match(lines[at]))
            if found[0] == next(later, None):
                best = found
        return best

    def likeness(found: tuple[int, str, list[str]]) -> tuple[int, bool, bool]:
        parts = [set(name.split("_")) for name in map(name_of, found[2])]
        hits = sum(not own.isdisjoint(required) for own in parts)
        return hits, found[1] != " " and len(parts) > 1, len(parts) > 1

    index, _, header = max(candidates, key=likeness)
    missing = [name for name in required if name not in map(name_of, header)]
    shown = ", ".join(map(reprlib.repr, header[:12])) + ", ..." * (len(header) > 12)
    raise MissingColumnsError(
        f"It has no column {', '.join(missing)}. Line {index + 1} has {shown}."
    )


def _read_rows(
    lines: list[str], start: int, delimiter: str, width: int
) -> tuple[list[list[str]], list[int]]:
    prepared = (_prepare(line, delimiter) + "\n" for line in lines[start:])
    reader = csv.reader(prepared, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, numbers, line = [], [], start + 1
    try:
        for raw in reader:
            row = list(map(str.strip, raw))
            # "#7" can be a label, so a comment is only what could not be a row.
            comment = lines[line - 1].lstrip().startswith("# " if len(row) > 1 else "#")
            if any(row) and not (comment and len(row) != width):
                rows.append(row)
                numbers.append(line)
            line = start + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Line {line} is {lines[line - 1][:70]!r}, where a quotation mark is not closed at "
            "the end of its cell. Mend it."
        ) from None
    return rows, numbers


def _require_even_rows(
    rows: list[list[str]], lines: list[int], header: list[str], delimiter: str
) -> None:
    named = max(place for place, name in enumerate(header, 1) if name)
    # A spare empty cell is harmless on every row. On some, it may be a shifted row's last.
    alike = len(set(map(len, rows))) == 1
    for row, line in zip(rows, lines, strict=True):
        spare = row[len(header) :]
        if len(row) < named or (spare and (any(spare) or not alike)):
            cure = "Give one value for each column."
            if spare and delimiter == ",":
                cure += " Write decimals with a point, and put text with commas in quotes."
            raise InputError(
                f"Line {line} has {len(row)} cells, {delimiter.join(row)[:70]!r}, but the header "
                f"has {named}. {cure}"
            )
