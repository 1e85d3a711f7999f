"""Tables of results: CSV for a file or a pipe, and something readable for a terminal."""

import csv
import math
import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from lightcanopy.errors import InputError, LightCanopyError

Columns = dict[str, Any]

_ROWS_ON_SCREEN = 200
_COORDINATES = ("x", "y", "z")


def destination(out: Path | None, inputs: Iterable[Path | None]) -> Path | None:
    """Refuse, before any long work, an `--out` that cannot be written or would destroy an input."""
    if out is None or out == Path("-"):
        return None
    try:
        if out.is_dir():
            raise InputError(f"--out {out} is a folder. Name a file, such as {out / 'light.csv'}.")
        if out.suffix.lower() not in (".csv", ".txt", ""):
            raise InputError(f"--out {out}: results are written as CSV. End the name in .csv.")
        if out.is_file() and any(path and path.exists() and path.samefile(out) for path in inputs):
            raise InputError(f"--out {out} is also an input, which would be lost. Name another.")
        if not out.parent.is_dir():
            raise InputError(f"--out {out}: there is no folder {out.parent}. Create it first.")
        needed = [out] if _is_stream(out) else [out.resolve().parent, *[out] * out.exists()]
        if not all(os.access(path, os.W_OK) for path in needed):
            raise LightCanopyError(f"--out {out} may not be written. Choose another place.")
    except OSError as error:
        raise LightCanopyError(f"--out {out}: {error.strerror}. Choose another name.") from None
    return out


def write_table(columns: Columns, out: Path | None, *, optional: Sequence[str] = ()) -> None:
    """A narrow terminal loses coordinates, then the columns that begin as `optional` ones do."""
    if out is None and sys.stdout.isatty():
        _show(columns, optional)
        return
    try:
        if out is None:
            _write_csv(columns, sys.stdout)
            sys.stdout.flush()
        else:
            _save(columns, out)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise LightCanopyError(
            f"The results could not be written to {out or 'standard output'}: {error.strerror}. "
            "Free some space, close any program that has the file open, or choose another --out."
        ) from None


def _is_stream(path: Path) -> bool:
    """Whether `path` is a pipe or a device, which must be written to and never replaced."""
    return path.parent in (Path("/dev"), Path("/dev/fd")) or (path.exists() and not path.is_file())


def _save(columns: Columns, out: Path) -> None:
    if _is_stream(out):
        with out.open("a", encoding="utf-8", newline="") as stream:
            _write_csv(columns, stream)
        return
    # An earlier file is replaced only by a complete one.
    target = out.resolve()
    partial = target.with_name(f".lightcanopy-{os.getpid()}.partial")
    try:
        with partial.open("w", encoding="utf-8", newline="") as stream:
            _write_csv(columns, stream)
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _write_csv(columns: Columns, stream: TextIO) -> None:
    """Numbers keep every digit, and NaN is an empty cell."""
    import numpy as np

    cells = (np.where(each != each, np.array(None), each).tolist() for each in columns.values())
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*cells, strict=True))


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
        return f"{value:.5g}" + " ± 0" * (not math.isnan(error))
    digits = max(0, 1 - math.floor(math.log10(error)))
    return (
        f"{value:.{digits}f} ± {error:.{digits}f}" if digits < 7 else f"{value:.3g} ± {error:.2g}"
    )
