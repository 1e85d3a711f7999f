"""The cells of a table, and the numbers in them."""

import re
import reprlib
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.util.checks import Floats

NUMBER = re.compile(r"[-+\u2212]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+\u2212]?[0-9]+)?")
_PERHAPS_THOUSANDS = re.compile(r"[-+\u2212]?[1-9][0-9]{0,2},[0-9]{3}")
_SETTLE = 'say which the decimal mark is, with decimal="." or decimal="," (--decimal)'
SUMMARY = re.compile(r"(?i)(total|sum|mean|average):?")
NO_VALUE = frozenset(["", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"])


@dataclass(frozen=True)
class Table:
    """Cells as text, without the spaces around them. Errors give the line but not the file.

    Attributes:
        title: all that stands above the header.
        header: the columns' names as written.
        names: the same in plain form (see `plain_name`), with aliases resolved.
        lines: the line of the file on which each row starts.
        decimal: the decimal mark, if the user has said which it is.
        legend: all that stands below the rows.
        has_header: if not, the columns are called "column 1" and so on.
    """

    title: str
    header: list[str]
    header_line: int
    names: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    decimal: str | None = None
    legend: str = ""
    has_header: bool = True

    def place(self, column: str | int, option: str) -> int:
        """The index of the column that the user means by a name, or by a number from 1."""
        if isinstance(column, int):
            places = [column - 1] if column <= len(self.header) else []
        else:
            places = [at for at, written in enumerate(self.header) if written == column]
            places = places or [at for at, own in enumerate(self.header) if is_named(own, column)]
        if len(places) != 1:
            raise InputError(
                f"{option} is {column!r}, but line {self.header_line} has "
                f"{'more than one' if places else 'no'} such column, among {shown(self.header)}. "
                "Give a name, or a number from 1."
            )
        return places[0]

    def without_rows(self, count: int) -> "Table":
        """Without its first rows, such as those that give units."""
        return replace(self, rows=self.rows[count:], lines=self.lines[count:])

    def texts(self, name: str) -> list[str]:
        """A column, which may have no empty cell."""
        cells = self.cells(name)
        if "" in cells:
            line = self.lines[cells.index("")]
            raise InputError(f"Line {line}: {name} is empty. Fill it in or remove the row.")
        return cells

    def cells(self, name: str) -> list[str]:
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
            cells = self.cells(name)
            columns[name] = ["nan" if cell.lower() in NO_VALUE else cell for cell in cells]
        if self.decimal:
            columns = {name: self._without_thousands(name, own) for name, own in columns.items()}
        for name, cells in columns.items():
            faulty = {cell for cell in set(cells) if not NUMBER.fullmatch(cell)}
            if name in may_lack:
                faulty.discard("nan")
            fine = np.array([cell not in faulty for cell in cells], bool)
            cure = "Give a finite number such as -1234.5, with nothing else."
            if not self.decimal and any(re.fullmatch(r"-?\d[\d.,' \u202f]+\d", x) for x in faulty):
                cure += f" If it has thousands marks, {_SETTLE}."
            self.require(fine, [name], cure)
        if not self.decimal:
            self._require_clear_decimal_mark(columns)
        numbers = {}
        for name, cells in columns.items():
            plain = " ".join(cells).replace(",", ".").replace("\u2212", "-")
            numbers[name] = np.array(plain.split(), np.float64)
            self.require(~np.isinf(numbers[name]), [name], "Give a finite number.")
        return numbers

    def without_percent_signs(self, names: Sequence[str]) -> "Table":
        """In each of some columns, all values must have one or none."""
        rows = self.rows
        for name in names:
            cells, at = self.cells(name), self.names.index(name)
            if any(cell.endswith("%") for cell in cells):
                fine = np.array([cell.endswith("%") or cell.lower() in NO_VALUE for cell in cells])
                self.require(fine, [name], "Other values in its column have a %. Give all or none.")
                rows = [[*row[:at], row[at].rstrip(" %"), *row[at + 1 :]] for row in rows]
        return replace(self, rows=rows)

    def require(self, fine: NDArray[np.bool_], names: Sequence[str], cure: str) -> None:
        """Raise an error that shows the columns `names` of the first row that is not `fine`."""
        if not fine.all():
            raise InputError(f"Line {self._describe(int(np.argmin(fine)), *names)}. {cure}")

    def _describe(self, row: int, *names: str) -> str:
        cells = ", ".join(reprlib.repr(self.rows[row][self.names.index(name)]) for name in names)
        return f"{self.lines[row]}: {', '.join(names)} is {cells}"

    def _without_thousands(self, name: str, cells: list[str]) -> list[str]:
        other = "," if self.decimal == "." else "."
        marks = f"[{other}' \u202f]"
        grouped = re.compile(rf"[-+\u2212]?[1-9]\d{{0,2}}({marks}\d{{3}})+([{self.decimal}]\d*)?")
        cells = [re.sub(marks, "", cell) if grouped.fullmatch(cell) else cell for cell in cells]
        cure = f"But the decimal mark is given as {self.decimal!r}. Mend one or the other."
        self.require(np.array([other not in cell for cell in cells], bool), [name], cure)
        return cells

    def _require_clear_decimal_mark(self, columns: dict[str, list[str]]) -> None:
        def cells_with(mark: str) -> Iterator[tuple[int, str]]:
            for name, cells in columns.items():
                yield from ((row, name) for row, cell in enumerate(cells) if mark in cell)

        if not (comma := next(cells_with(","), None)):
            return
        if point := next(cells_with("."), None):
            raise InputError(
                f"Line {self._describe(*comma)}, but on line {self._describe(*point)}. Use one "
                f"decimal mark throughout, and no thousands marks; or {_SETTLE}."
            )
        # Semicolons are themselves the sign of decimal commas.
        if self.delimiter != ";" and all(
            _PERHAPS_THOUSANDS.fullmatch(columns[name][row]) for row, name in cells_with(",")
        ):
            raise InputError(
                f"Line {self._describe(*comma)}, where the comma could mark decimals or "
                f"thousands. Use decimal points, and no thousands marks; or {_SETTLE}."
            )


def plain_name(written: str) -> str:
    """A column's name in lower case with underscores: "Area (m²)" gives "area_m2"."""
    text = unicodedata.normalize("NFKC", written).casefold()
    return re.sub(r"[\s_()\[\]/.-]+", "_", text.lstrip("#")).strip("_")


def is_named(written: str, name: str) -> bool:
    """A name may be given without the unit that follows it in brackets."""
    return plain_name(name) in (plain_name(written), plain_name(re.split(r"[(\[]", written)[0]))


def shown(names: Sequence[str]) -> str:
    return ", ".join(map(reprlib.repr, names[:12])) + (", ..." if len(names) > 12 else "")
