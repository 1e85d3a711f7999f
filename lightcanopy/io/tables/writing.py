"""Tables as Parquet, and as CSV in which no label can become a formula."""

import csv
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, TypeAlias

import numpy as np

from lightcanopy.util.writing import replacing

if TYPE_CHECKING:
    import pandas as pd

AnyTable: TypeAlias = "pd.DataFrame | Mapping[str, Any]"

# Where semicolons or tabs separate columns, a spreadsheet starts a new cell after each.
_FORMULA = re.compile(r'(^|[;\t\n])(?=[ "\ufeff\0]*[-=+@\uff0d\uff1d\uff0b\uff20])|^(?=\s+[-=+@])')
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_ROWS_AT_A_TIME = 1 << 16


def write_table(table: AnyTable, path: Path) -> None:
    (write_parquet if path.suffix.lower() == ".parquet" else write_csv)(table, path)


def write_csv(table: AnyTable, path: str | os.PathLike[str]) -> None:
    """Write a DataFrame, or arrays by name, as UTF-8. An earlier file stays until this is whole.

    Numbers keep every digit, and what is missing is an empty cell. Text that a spreadsheet would
    take for a formula gets an apostrophe before it. A DataFrame's index is written if it is named.
    """
    with replacing(Path(path)) as file, io.TextIOWrapper(file, "utf-8", "replace", "") as stream:
        print_csv(table, stream)


def write_parquet(table: AnyTable, path: str | os.PathLike[str]) -> None:
    """Write as `write_csv` does, but keep labels as they are. Numbers among names become text."""
    import arro3.io
    from arro3.core import Table

    columns = {name: _arrow_array(column) for name, column in _named_columns(table)}
    buffer = io.BytesIO()  # arro3 seeks, which a pipe cannot
    arro3.io.write_parquet(Table.from_pydict(columns), buffer, compression="snappy")
    with replacing(Path(path)) as file:
        file.write(buffer.getbuffer())


def _arrow_array(column: Any) -> Any:
    import pandas as pd
    from arro3.core import Array, DataType

    series = pd.Series(column)
    known = series.dropna()
    if not pd.api.types.infer_dtype(known).startswith("mixed"):
        known = known.infer_objects()
    if known.dtype.kind == "M":
        # Parquet has no unit of seconds, and spells the zone UTC+05:30 as +05:30.
        known = known.dt.as_unit("ms") if known.dt.unit == "s" else known
        zone = (str(known.dt.tz).removeprefix("UTC") or "UTC") if known.dt.tz else None
        ticks = Array.from_numpy(np.ascontiguousarray(known.astype("int64")))
        array = ticks.cast(DataType.timestamp(known.dt.unit, tz=zone))
    elif known.dtype.kind in "biuf":
        array = Array.from_numpy(np.ascontiguousarray(known))
    else:
        array = Array(known.astype(str).tolist(), DataType.large_string())
    if len(known) == len(series):
        return array
    places = np.where(series.isna(), np.array(None), series.notna().cumsum() - 1)
    return array.take(Array(places.tolist(), DataType.int64()))


def _named_columns(table: AnyTable) -> list[tuple[Any, Any]]:
    if not isinstance(table, Mapping) and any(name is not None for name in table.index.names):
        table = table.reset_index()
    return list(table.items())


def print_csv(table: AnyTable, stream: TextIO) -> None:
    named = _named_columns(table)
    columns = [getattr(column, "iloc", column) for _, column in named]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(as_text(str(name)) for name, _ in named)
    for start in range(0, max((len(column) for _, column in named), default=0), _ROWS_AT_A_TIME):
        cells = (_cells(column[start : start + _ROWS_AT_A_TIME]) for column in columns)
        writer.writerows(zip(*cells, strict=True))


def as_text(label: str) -> str:
    """`label` in a form that a spreadsheet shows and does not work out."""
    if _NUMBER.fullmatch(label):
        return label
    # The csv module would not quote a lone carriage return, which then ends the row.
    return _FORMULA.sub(r"\1'", re.sub(r"\r\n?", "\n", label))


def _cells(column: Any) -> list[Any]:
    kind = column.dtype.kind if isinstance(getattr(column, "dtype", None), np.dtype) else "O"
    if kind in "biuf":
        values = np.asarray(column)
        return list(np.where(values != values, np.array(None), values).tolist())
    if kind == "U":
        texts = column.tolist()
    else:
        import pandas as pd

        series = pd.Series(column)
        if series.dtype.kind == "M":  # Times are slow to spell out, and each comes many times.
            place, times = pd.factorize(series)
            return list(np.append(times.astype(str), "")[place])
        texts = series.astype(str).where(series.notna(), "").tolist()
    safe = {text: as_text(text) for text in set(texts)}
    return [safe[text] for text in texts]
