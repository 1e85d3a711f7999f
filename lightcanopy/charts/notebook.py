"""Columns as short tables for a notebook."""

import html
import math
from collections.abc import Mapping
from typing import Any

from lightcanopy.charts.text import counted, plain

_MOST_ROWS, _MOST_COLUMNS = 10, 12
ERRORS = "± is one standard error."


def table(heading: str, columns: Mapping[str, Any], note: str, rows: int = _MOST_ROWS) -> str:
    """Give the first rows as HTML, each value beside its error."""
    import pandas as pd

    cells = {}
    for name, column in columns.items():
        values = column[:rows].tolist()
        if (errors := columns.get(f"{name}_stderr")) is not None:
            cells[plain(name)] = list(map(with_error, values, errors))
        elif not name.endswith("_stderr"):
            digits = 10 if name in ("x", "y", "z") else 5
            cells[plain(name)] = [_cell(each, digits) for each in values]
    if (hidden := len(next(iter(columns.values()))) - rows) > 0:
        note = f"{counted(hidden, 'more row')}. {note}"
    body = pd.DataFrame(cells).to_html(index=False, border=0, escape=True, max_cols=_MOST_COLUMNS)
    # These classes keep a notebook from reading dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{html.escape(heading)}</b>{body}'
        f"<small>{html.escape(note)}</small></div>"
    )


def _cell(value: object, digits: int) -> str:
    if not isinstance(value, float):
        return plain(value)
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


def with_error(value: float, error: float) -> str:
    if not 1e-6 * value < error:
        return f"{_cell(value, 5)} ± 0" if math.isfinite(error) else _cell(value, 5)
    places = 1 - math.floor(math.log10(error))
    return " ± ".join(f"{round(each, places):.{max(places, 0)}f}" for each in (value, error))
