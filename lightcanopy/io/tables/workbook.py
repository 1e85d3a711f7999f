"""A sheet of an Excel workbook, as the lines of a text table: line n is row n."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from lightcanopy.errors import InputError, LightCanopyError, suggest
from lightcanopy.util import limits

_MOST_ROWS = 1 << 20  # Excel's own limit
_SAVE = "Save it as .xlsx or as CSV."


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def sheet_lines(data: bytes, sheet: str | None, fits: Callable[[list[str]], bool]) -> list[str]:
    """Without a name, the sheet is the only visible one with anything in it that `fits`."""
    with _opened(data, formulas=True) as book:
        names = [own.title for own in book.worksheets]
        if sheet is not None:
            return _lines(data, book[_named(sheet, names)])
        shown = (own for own in book.worksheets if own.sheet_state == "visible")
        heads = {own.title: _lines(data, own, head=True) for own in shown}
        filled = [name for name, head in heads.items() if any(head)]
        if not filled:
            raise InputError("The workbook is empty. Save it again with its table.")
        chosen = [name for name in filled if fits(heads[name])] or filled
        if len(chosen) > 1:
            raise InputError(
                f"The workbook has the sheets {', '.join(map(repr, chosen))}. Choose one with "
                f'sheet="{chosen[0]}" (--sheet).'
            )
        return _lines(data, book[chosen[0]])


def _named(sheet: str, names: list[str]) -> str:
    for name in names:
        if name.strip().casefold() == sheet.strip().casefold():
            return name
    raise InputError(f"The workbook has no sheet named {sheet!r}. {suggest(sheet, names)}")


@contextmanager
def _opened(data: bytes, *, formulas: bool) -> Iterator[Any]:
    if not data.startswith(b"PK"):
        raise InputError(f"This workbook is in the old .xls format, or has a password. {_SAVE}")
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > limits.TABLE_BYTES:
                raise limits.too_large(limits.TABLE_BYTES)
        # Its warnings are about styles and other things that no table needs.
        with warnings.catch_warnings(action="ignore"):
            yield openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False
            )
    except (LightCanopyError, MemoryError):
        raise
    except Exception:  # of any kind, from zipfile, zlib, the XML parser or openpyxl
        raise InputError(
            f"This is an archive, or a workbook that is damaged or of another format. {_SAVE}"
        ) from None


def _lines(data: bytes, sheet: Any, *, head: bool = False) -> list[str]:
    rows: list[list[str]] = []
    formulas: dict[int, list[int]] = {}
    cells = 0
    for number, row in enumerate(_rows(sheet, head)):
        if not row and number < _MOST_ROWS:
            rows.append([])
            continue
        rows.append([_text(cell) for cell in row])
        if len(row) * number > limits.CELLS and rows[-1][-1]:
            raise InputError(
                f"With the cell {row[-1].coordinate}, its sheet spans over {limits.CELLS:,} cells, "
                "which is the limit. Clear that cell, or copy the table alone to a new workbook."
            )
        if places := [at for at, cell in enumerate(row) if cell.data_type == "f"]:
            formulas[number] = places
        _require_modest(cells := cells + len(row), number)
    if formulas and not head:
        _fill_in_results(data, sheet.title, rows, formulas)
    used = [max((at for at, cell in enumerate(row, 1) if cell), default=0) for row in rows]
    width = max(used, default=0)
    _require_modest(width * sum(map(bool, used)), 0)
    # A comment must not have a row's number of cells.
    return [
        "" if not count else row[0] if count == 1 and row[0].startswith("# ") else _line(row, width)
        for row, count in zip(rows, used, strict=True)
    ] or [""]


def _rows(sheet: Any, head: bool = False) -> Any:
    sheet.reset_dimensions()  # Some programs state a size that is too small.
    return sheet.iter_rows(max_row=250 if head else None)


def _require_modest(cells: int, row: int) -> None:
    if cells > limits.CELLS or row >= _MOST_ROWS:
        raise InputError(
            f"Its sheet spans over {limits.CELLS:,} cells or {_MOST_ROWS:,} rows, which is the "
            "limit. Copy the table alone to a new workbook."
        )


def _fill_in_results(
    data: bytes, title: str, rows: list[list[str]], formulas: dict[int, list[int]]
) -> None:
    with _opened(data, formulas=False) as book:
        for number, row in enumerate(_rows(book[title])):
            for at in formulas.get(number, ()):
                if row[at].value is None and row[at].data_type != "str":
                    raise InputError(
                        f"Cell {row[at].coordinate} has the formula {rows[number][at][:40]!r}, but "
                        "not its result. Open the workbook in a spreadsheet, and save it."
                    )
                rows[number][at] = _text(row[at])


def _line(row: list[str], width: int) -> str:
    cells = (row + [""] * width)[:width]
    return "\t".join('"{}"'.format(x.replace('"', '""')) if '"' in x else x for x in cells)


def _text(cell: Any) -> str:
    """With all its digits, and otherwise much as the cell shows."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return re.sub(r"[\t\r\n\xa0]+", " ", value).strip()
    shown = re.sub(r'"[^"]*"|\\.|\[[^\]]{3,}\]', "", cell.number_format or "").lower()
    if isinstance(value, dt.date | dt.time | dt.timedelta):
        return _moment(value, has_date=bool(re.search("[dy]|mmm", shown)))
    if "%" in shown and isinstance(value, int | float):
        return f"{100 * value:.15g}%"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return str(value).zfill(len(shown)) if re.fullmatch("0+", shown) else str(value)


def _moment(value: dt.date | dt.time | dt.timedelta, *, has_date: bool) -> str:
    """To the second, since times that were filled down a column drift by milliseconds."""
    half = dt.timedelta(seconds=0.5)
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    elif isinstance(value, dt.datetime) and not has_date and value.year <= 1904:
        value -= dt.datetime(1904, 1, 1) if value.year == 1904 else dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        seconds = int((value + half).total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, dt.datetime):
        return (value + half).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return value.isoformat()
