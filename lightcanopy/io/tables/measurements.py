"""Read a table of measurements, whatever its columns."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lightcanopy.errors import InputError, suggest, warn
from lightcanopy.io.tables.cells import NO_VALUE, SUMMARY, Table, plain_name
from lightcanopy.io.tables.headers import guess_header
from lightcanopy.io.tables.table import Columns, as_columns, read_lines, read_table, table_under
from lightcanopy.io.tables.times import DATE_ORDERS, looks_like_date, read_moments
from lightcanopy.util import checks
from lightcanopy.util.reading import as_path, naming

_NUMBER_LIKE = re.compile(r"[-+\u2212]?[.,]?[0-9][0-9.,' \u202f]*([eE][-+\u2212]?[0-9]+)? ?%?")
_ABOUT_TIME = re.compile(r"date|time|day|jour|datum|fecha")


def read_measurements(
    path: str | os.PathLike[str],
    *,
    required: Sequence[str] = (),
    text: Sequence[str] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip: int = 0,
    columns: Columns | None = None,
) -> pd.DataFrame:
    """Read a text table or a workbook as columns of numbers, dates or text.

    Columns are named in lower case with underscores: "Leaf area (cm²)" gives `leaf_area_cm2`.

    Args:
        required: The columns that the table must have. They also show which line is the header.
        text: The columns of labels to keep as written. One called `id` always is.
        sheet: The name of a workbook's sheet, if it has several.
        decimal: The decimal mark, "." or ",". The other may then mark thousands.
        date_order: The order of day, month and year: "dmy", "mdy" or "ymd".
        skip: How many of the first lines to pass over.
        columns: New names for columns, each with its name in the file or its number from 1. With
            numbers, the table needs no header.
    """
    file = as_path(path)
    wanted, labels = _plain_names(required, "required"), _plain_names(text, "text")
    given = {plain_name(name): own for name, own in as_columns(columns, None).items()}
    if date_order is not None:
        checks.as_choice(date_order, "date_order", DATE_ORDERS)
    with naming(file):
        if wanted or given:
            needed = [*dict.fromkeys([*wanted, *given])]
            table = read_table(
                file, needed, plain_name, sheet=sheet, decimal=decimal, skip=skip, columns=given
            )
        else:
            lines = read_lines(file, sheet=sheet, skip=skip)
            table = table_under(lines, guess_header(lines), plain_name, decimal)
        table = _with_every_column_named(table)
        names = [name for name in table.names if name]
        table = _without_units(table, [name for name in names if name not in labels], file)
        for name in set(labels) - set(names):
            raise InputError(f"text has {name!r}, which is no column. {suggest(name, names)}")
        kinds = {name: "text" if name in (*labels, "id") else _kind(table, name) for name in names}
        numeric = [name for name in names if kinds[name] == "number"]
        values: dict[str, Any] = table.without_percent_signs(numeric).numbers([], may_lack=numeric)
        for name in names:
            if kinds[name] == "date":
                values[name] = _dates(table, name, date_order)
            elif kinds[name] == "text":
                values[name] = pd.Series([cell or None for cell in table.cells(name)])
            elif all(re.fullmatch(r"[-+]?[0-9]{1,15}", cell) for cell in table.cells(name)):
                values[name] = values[name].astype(np.int64)
    if table.rows and SUMMARY.fullmatch(table.rows[-1][0]):
        warn(
            f"{file}: Line {table.lines[-1]}, {table.rows[-1][0]!r}, is read as a measurement. "
            "Remove it if it is a summary."
        )
    return pd.DataFrame({name: values[name] for name in names})


def _plain_names(value: Any, option: str) -> list[str]:
    names = list(value) if isinstance(value, list | tuple | set) else [value]
    for name in names:
        checks.require_type(name, str, option, "Give a list of the names of columns.")
    return [plain_name(name) for name in names]


def _with_every_column_named(table: Table) -> Table:
    """R and pandas leave the column of row names without a name."""
    names = [
        name or (f"column_{at + 1}" if any(any(row[at : at + 1]) for row in table.rows) else "")
        for at, name in enumerate(table.names)
    ]
    rows = [row + [""] * (len(names) - len(row)) for row in table.rows]
    return replace(table, names=names, rows=rows)


def _without_units(table: Table, names: list[str], file: Path) -> Table:
    """Loggers put units under the names: a row that has no number where the next has one."""
    if len(table.rows) < 2:
        return table
    pairs = (table.cells(name)[:2] for name in names)
    over = [first for first, second in pairs if _NUMBER_LIKE.fullmatch(second)]
    is_blank = all(cell.lower() in NO_VALUE for cell in table.rows[0])
    units = [cell for cell in over if cell.lower() not in NO_VALUE]
    if not is_blank and (not units or any(re.match(r"[-+.,]?\d|#", cell) for cell in over)):
        return table
    if units:
        warn(f"{file}: Line {table.lines[0]} is taken as units ({', '.join(units)}), and left out.")
    return replace(table, rows=table.rows[1:], lines=table.lines[1:])


def _kind(table: Table, name: str) -> str:
    """By most of its cells, so that one slip among numbers is an error and not a column of text."""
    cells = [cell for cell in table.cells(name) if cell.lower() not in NO_VALUE]
    dates = [cell for cell in cells if looks_like_date(cell)]
    # 1-2-10 may as well be a plot, a plant and a leaf.
    if 2 * len(dates) > len(cells) and (
        _ABOUT_TIME.search(name) or re.search(r"(?i)(?<!\d)(19|20)\d\d(?!\d)|[a-z]{3}", dates[0])
    ):
        return "date"
    numeric = [bool(_NUMBER_LIKE.fullmatch(cell)) for cell in cells]
    codes = [cell for cell in cells if re.fullmatch(r"0[0-9]+|[0-9]{16,}", cell)]
    if codes or 2 * sum(numeric) < len(cells):
        return "text"
    if not all(numeric):
        odd = cells[numeric.index(False)]
        cure = f'The rest are numbers. Mend it, or keep the column as labels with text=["{name}"].'
        table.require(np.array([cell != odd for cell in table.cells(name)]), [name], cure)
    return "number"


def _dates(table: Table, name: str, order: str | None) -> "pd.Series[Any]":
    cells = table.cells(name)
    known = [at for at, cell in enumerate(cells) if cell.lower() not in NO_VALUE]
    rows, lines = [[cells[at]] for at in known], [table.lines[at] for at in known]
    moments = read_moments(replace(table, names=["date"], rows=rows, lines=lines), order)
    return pd.Series(moments, index=known).reindex(range(len(cells)))
