"""Where results go: to a file, as CSV to a pipe, or as something readable to a terminal."""

import math
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import lightcanopy as lc
from lightcanopy.errors import InputError, LightCanopyError
from lightcanopy.util.writing import is_mesh, is_stream, reporting, require_format

Columns = dict[str, Any]

_ROWS_ON_SCREEN = 200
_COORDINATES = ("x", "y", "z")


def destination(
    out: Path | None, inputs: Iterable[Path | None], *, colour: str | None = None
) -> Path | None:
    """Refuse, before any long work, an `--out` that cannot be written or would destroy an input."""
    if out is None or out == Path("-"):
        require_format(Path(), colour)
        return None
    try:
        if out.is_dir():
            raise InputError(f"--out {out} is a folder. Name a file, such as {out / 'light.csv'}.")
        require_format(out, colour)
        if out.is_file() and any(path and path.exists() and path.samefile(out) for path in inputs):
            raise InputError(f"--out {out} is also an input, which would be lost. Name another.")
        if not out.parent.is_dir():
            raise InputError(f"--out {out}: there is no folder {out.parent}. Create it first.")
        needed = [out] if is_stream(out) or out.exists() else []
        if not is_stream(out):
            needed.append(out.resolve().parent)
        if not all(os.access(path, os.W_OK) for path in needed):
            raise LightCanopyError(f"--out {out} may not be written. Choose another place.")
    except OSError as error:
        raise LightCanopyError(f"--out {out}: {error.strerror}. Choose another name.") from None
    return out


def require_paintable(
    out: Path | None, colour: str | None, scene: "lc.Scene", *, of: str, triangles: bool
) -> None:
    """Refuse, before any long work, a mesh that `save` would. `of` is the command."""
    from lightcanopy.io.results import band_columns
    from lightcanopy.queries.shapes import SceneRecord
    from lightcanopy.spectra.signals import ratio_bands
    from lightcanopy.util import checks

    if out is not None and is_mesh(out) and triangles:
        SceneRecord(scene).require_drawable()
    if colour is None:
        return
    bands = list(band_columns(scene.bands))
    if of == "absorb":
        patterns = "{} absorbed_{} total_{} front_{} back_{} absorbed_{}_stderr total_{}_stderr"
    else:
        bands += ["r_fr"] if ratio_bands(scene.bands) else []
        patterns = "{} {}_stderr" if of == "sense" else "{}"
    names = [pattern.format(band) for pattern in patterns.split() for band in bands]
    checks.as_choice(colour, "--colour", names)


def print_table(columns: Columns, *, optional: Sequence[str] = ()) -> None:
    """A narrow terminal loses coordinates, then the columns that begin as `optional` ones do."""
    from lightcanopy.io.tables import writing

    if sys.stdout.isatty():
        _show(columns, optional)
    else:
        with reporting("standard output"):
            writing.print_csv(columns, sys.stdout)
            sys.stdout.flush()


def _show(columns: Columns, optional: Sequence[str]) -> None:
    """Each value beside its error."""
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = {}
    for name, column in columns.items():
        values = column[:_ROWS_ON_SCREEN].tolist()
        if (errors := columns.get(f"{name}_stderr")) is not None:
            cells[name] = list(map(with_error, values, errors))
        elif not name.endswith("_stderr"):
            digits = 10 if name in _COORDINATES else 4
            cells[name] = [
                f"{each:.{digits}g}" if isinstance(each, float) else str(each) for each in values
            ]
    console = Console()
    groups = [[name for name in cells if name.startswith(start)] for start in optional]
    for spare in (list(_COORDINATES), *groups):
        if sum(2 + max(map(len, [name, *texts])) for name, texts in cells.items()) > console.width:
            cells = {name: texts for name, texts in cells.items() if name not in spare}
    table = Table(box=None, pad_edge=False)
    for name in cells:
        table.add_column(
            name, justify="left" if name in ("id", "organ") else "right", overflow="fold"
        )
    for row in zip(*cells.values(), strict=True):
        table.add_row(*map(Text, row))
    console.print(table)
    hidden = len(next(iter(columns.values()))) - _ROWS_ON_SCREEN
    more = f" {hidden:,} more rows: --out FILE.csv saves them all." if hidden > 0 else ""
    console.print(f"± is one standard error.{more}", style="dim", highlight=False)


def with_error(value: float, error: float) -> str:
    """A value to the second digit of its error."""
    if math.isnan(value):
        return "-"
    if not error > 1e-6 * value:
        return f"{value:.5g}" if math.isnan(error) else f"{value:.5g} ± 0"
    digits = max(0, 1 - math.floor(math.log10(error)))
    return (
        f"{value:.{digits}f} ± {error:.{digits}f}" if digits < 7 else f"{value:.3g} ± {error:.2g}"
    )
