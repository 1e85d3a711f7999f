"""Write a run folder whole or not at all, and never over anything unasked."""

import os
import shlex
import shutil
import tempfile
import time
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lightcanopy.errors import InputError, LightCanopyError

# run.toml is last, because it marks a run as complete.
_FILES = (
    "steps.csv",
    "axes.csv",
    "phytomers.csv",
    "plant.glb",
    "plant.png",
    "frames.npz",
    "time_course.png",
    "description.toml",
    "scene.npz",
    "checkpoint.npz",
    "run.toml",
)
_DRAFT, _CHECKPOINT_DRAFT = "unsaved-", ".unsaved-checkpoint-"
_MOVING = "moving"  # marks a draft whose files are on their way in
_SECONDS_TO_MOVE = 0.5


def claim(stem: str) -> Path:
    """Make the first free folder of stem, stem-2, stem-3, ..., which no other run can then take."""
    number = 1
    while True:
        path = Path(stem if number == 1 else f"{stem}-{number}")
        with _reporting(path), suppress(FileExistsError):
            path.mkdir()
            return path
        number += 1


def require_writable(path: Path) -> None:
    with _reporting(path):
        existing = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
        if not existing.is_dir():
            raise InputError(f"{existing} is a file, and a run needs a folder. Name another.")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise LightCanopyError(
                f"{existing.absolute()} may not be written. Choose another folder."
            )


def require_usable(path: Path, *, overwrite: bool) -> None:
    """Refuse a place that cannot take a run. Call it before the run, so that no work is lost."""
    require_writable(path)
    mend(path)
    clashes = [name for name in _FILES if os.path.lexists(path / name)]
    if clashes and not _is_run(path):
        raise InputError(f"{path} is no run, but has a {clashes[0]}. Choose another folder.")
    if clashes and not overwrite:
        raise InputError(
            f"{path} already holds a run. Choose another folder, or replace it with "
            "--overwrite (in Python, overwrite=True). "
            f"`lightcanopy grow {shlex.quote(str(path))} --resume` goes on with it."
        )


def _is_run(path: Path) -> bool:
    try:
        settings = tomllib.loads((path / "run.toml").read_text("utf-8-sig"))
    except (OSError, ValueError):
        return False
    return {"format", "version", "species"} <= settings.keys()


@contextmanager
def writing(path: Path, *, overwrite: bool, checkpoint: bool = False) -> Iterator[Path]:
    """Yield a folder for the files, which move to `path` once all are complete."""
    require_usable(path, overwrite=overwrite)
    with _reporting(path):
        path.mkdir(parents=True, exist_ok=True)
        for killed in path.glob(f"{_CHECKPOINT_DRAFT}*"):
            shutil.rmtree(killed, ignore_errors=True)
        draft = Path(tempfile.mkdtemp(prefix=_CHECKPOINT_DRAFT if checkpoint else _DRAFT, dir=path))
        try:
            yield draft
            for file in draft.iterdir():  # or a power cut could leave it empty
                with file.open("r+b") as stream:
                    os.fsync(stream.fileno())
        except BaseException:
            shutil.rmtree(draft, ignore_errors=True)
            raise
    try:
        require_usable(path, overwrite=overwrite)  # another run may have finished meanwhile
        with _reporting(path):
            _swap_in(draft, path)
    except LightCanopyError as error:
        raise type(error)(f"{error} The new run is kept in {draft}.") from None
    shutil.rmtree(draft, ignore_errors=True)


def mend(path: Path) -> None:
    """Move the rest of the files in, if a kill came in the instant in which they move."""
    with _reporting(path):
        if (path / "run.toml").exists() or not list(path.glob(f"*{_DRAFT}*/{_MOVING}")):
            return
        time.sleep(_SECONDS_TO_MOVE)  # in case its writer lives
        marks = sorted(path.glob(f"*{_DRAFT}*/{_MOVING}"), key=os.path.getmtime)
        if marks and not (path / "run.toml").exists():
            _swap_in(marks[-1].parent, path)
            shutil.rmtree(marks[-1].parent, ignore_errors=True)


def _swap_in(draft: Path, path: Path) -> None:
    """Move the old files aside and the new ones in. If any will not move, undo it all."""
    aside = [(path / name, draft / f"old-{name}") for name in reversed(_FILES)]
    inwards = [(draft / name, path / name) for name in _FILES]
    has_begun = not (draft / _FILES[0]).exists()
    with ExitStack() as undo:
        (draft / _MOVING).touch()
        undo.callback((draft / _MOVING).unlink)
        for source, target in inwards if has_begun else aside + inwards:
            if os.path.lexists(source):
                source.replace(target)
                undo.callback(target.replace, source)
        undo.pop_all()


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LightCanopyError(
            f"A run cannot be written to {path}: {error.strerror}. Free some space, close any "
            "program that has its files open, or choose another folder."
        ) from None
