"""Make one run on a worker. Its files travel back, so no disk need be shared."""

import tempfile
import threading
import traceback
from pathlib import Path
from typing import Any, NamedTuple

from lightcanopy.errors import LightCanopyError, diverted_warnings
from lightcanopy.runs.growing import grow
from lightcanopy.runs.run import write_files

_drawing = threading.Lock()  # matplotlib's fonts are not safe on a worker of several threads


class Order(NamedTuple):
    settings: dict[str, Any]
    pictures: bool
    scratch: Path | None
    """A folder for drafts. None is the worker's temporary one."""


class Made(NamedTuple):
    files: dict[str, bytes]
    warnings: list[str]


class Failed(NamedTuple):
    reason: str
    details: str = ""
    unwritten: OSError | None = None


def make(order: Order) -> Made | Failed:
    run = None
    try:
        with diverted_warnings() as warnings:
            run = grow(**order.settings, progress=False)
            with _drawing, tempfile.TemporaryDirectory(dir=order.scratch) as place:
                write_files(run, Path(place), with_pictures=order.pictures)
                files = {file.name: file.read_bytes() for file in Path(place).iterdir()}
        return Made(files, warnings)
    except LightCanopyError as error:
        return Failed(str(error))
    except MemoryError:
        return Failed("There is not enough memory. Try fewer workers or fewer plants.")
    except Exception as error:
        if run is not None and isinstance(error, OSError):
            return Failed(f"Its worker could not write its files: {error}.", unwritten=error)
        return Failed(f"{type(error).__name__}: {error}", traceback.format_exc())
