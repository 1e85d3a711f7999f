"""Make one run on a worker. Its files travel back, so no disk need be shared."""

import shutil
import tempfile
import threading
import traceback
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from lightcanopy.errors import LightCanopyError, diverted_warnings, warn
from lightcanopy.runs.run import Run, write_files
from lightcanopy.runs.setup.registry import provide
from lightcanopy.runs.simulation import Simulation

_drawing = threading.Lock()  # matplotlib's fonts are not safe on a worker of several threads


class Order(NamedTuple):
    settings: dict[str, Any]
    pictures: bool
    scratch: Path | None
    """A folder for drafts. None is the worker's temporary one."""
    sources: Mapping[str, bytes] = {}
    """The files of the user's models, by their references."""
    checkpoints: Path | None = None
    """This run's folder for them, which is used if the worker can see its parent."""


class Made(NamedTuple):
    files: dict[str, bytes]
    warnings: list[str]


class Failed(NamedTuple):
    reason: str
    details: str = ""
    unwritten: OSError | None = None


def grow(order: Order) -> Run:
    """From the run's last checkpoint, if it has one."""
    for reference, source in order.sources.items():
        provide(reference, source)
    place, simulation = order.checkpoints, None
    if place is not None and place.exists():
        try:
            simulation = Simulation.load(place, progress=False)
        except LightCanopyError as error:
            warn(f"A run starts again, for its checkpoint is of no use. {error}")
            shutil.rmtree(place)
    simulation = simulation or Simulation(**order.settings, progress=False)
    if place is not None and place.parent.is_dir():
        simulation._keep_in(place, at_once=False)
    simulation.advance()
    return simulation.result()


def make(order: Order) -> Made | Failed:
    run = None
    try:
        with diverted_warnings() as warnings:
            run = replace(grow(order), _write_checkpoint=None)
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
