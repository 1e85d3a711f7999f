"""Write a run folder whole or not at all, and never over anything unasked."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lightcanopy.errors import InputError, LightCanopyError

# run.toml is last, because it marks a run as complete.
_FILES = (
    "steps.csv",
    "axes.csv",
    "phytomers.csv",
    "plant.glb",
    "plant.png",
    "time_course.png",
    "run.toml",
)


def unused_name(stem: str) -> Path:
    """The first of stem, stem-2, stem-3, ... that is free."""
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(Path(name) for name in names if not os.path.lexists(name))


def require_usable(path: Path, *, overwrite: bool) -> None:
    """Refuse a place that cannot take a run. Call it before the run, so that no work is lost."""
    with _reporting(path):
        existing = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, and a run needs a folder. Name another.")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise LightCanopyError(f"{existing} may not be written. Choose another folder.")
        clashes = [name for name in _FILES if os.path.lexists(path / name)]
        if clashes and "run.toml" not in clashes:
            raise InputError(f"{path} is no run, but has a {clashes[0]}. Choose another folder.")
        if clashes and not overwrite:
            raise InputError(
                f"{path} already holds a run. Choose another folder, or replace it with "
                "--overwrite (in Python, overwrite=True)."
            )


@contextmanager
def writing(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a folder for the files, which move to `path` once all are complete."""
    require_usable(path, overwrite=overwrite)
    with _reporting(path):
        path.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".partial-", dir=path))
        try:
            yield draft
            require_usable(path, overwrite=overwrite)  # another run may have finished meanwhile
            for name in reversed(_FILES):
                (path / name).unlink(missing_ok=True)
            for name in _FILES:
                if (draft / name).exists():
                    (draft / name).replace(path / name)
        finally:
            shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LightCanopyError(
            f"A run cannot be written to {path}: {error.strerror}. Free some space, close any "
            "program that has its files open, or choose another folder."
        ) from None
