"""An experiment's folder, as the one command that may write it sees it.

Things appear there whole, by renaming. What is in the way moves to earlier/, and is never deleted.
"""

import itertools
import os
import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout

from lightcanopy.errors import InputError, LightCanopyError, warn
from lightcanopy.experiments.index import DIGITS, INDEX, Index, Replicate, read_index
from lightcanopy.runs.storage.folder import require_writable

EARLIER = "earlier"
_DRAFTS = ".unfinished"
_CHECKPOINTS = "checkpoints"
_REPORTS = ("results.csv", "runs.csv", "failures.txt", "plots")


def require_usable(path: Path) -> None:
    require_writable(path)
    if os.path.lexists(path / INDEX):
        read_index(path)
    elif clashes := [name for name in (*_REPORTS, "runs", EARLIER) if os.path.lexists(path / name)]:
        raise InputError(
            f"{path} is no experiment's, but has a {clashes[0]}. Choose another folder."
        )


@contextmanager
def opened(path: Path, index: Index) -> Iterator["Folder"]:
    require_usable(path)
    lock = FileLock(path / ".lock")
    with _reporting(path):
        path.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise LightCanopyError(
                f"Another command is running an experiment in {path}. Wait for it, or choose "
                "another folder."
            ) from None
    folder = Folder(path)
    try:
        with _reporting(path):
            shutil.rmtree(folder.drafts, ignore_errors=True)
            folder.drafts.mkdir(exist_ok=True)
            folder.begin(index)
            (path / _CHECKPOINTS).mkdir(exist_ok=True)
            yield folder
    finally:
        shutil.rmtree(folder.drafts, ignore_errors=True)
        with suppress(OSError):
            (path / _CHECKPOINTS).rmdir()  # if it is empty
        lock.release()


def finished(path: Path, index: Index) -> dict[str, Path]:
    """By a run's folder, where it is: there, or under another name, as after a relabelling."""
    alike = defaultdict(list)
    with _reporting(path):
        for case in sorted((path / "runs").glob("*")):
            alike[case.name[-DIGITS:]].append(case)
        found = {}
        for run in index.runs():
            own = path / run.folder
            places = (own, *(case / own.name for case in alike[run.case.folder[-DIGITS:]]))
            if place := next(filter(run.is_whole_at, dict.fromkeys(places)), None):
                found[run.folder] = place
    return found


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.drafts = path, path / _DRAFTS

    def begin(self, index: Index) -> None:
        old = read_index(self.path) if (self.path / INDEX).exists() else None
        if old is not None and old != index:
            kept = {run.folder for run in index.runs()}
            gone = [run for run in old.runs() if run.folder not in kept]
            if count := sum((self.path / run.folder).exists() for run in gone):
                self._retire(old, index, count)
        self.write(INDEX, msgspec.toml.encode(index))

    def _retire(self, old: Index, new: Index, count: int) -> None:
        shelf = self._new_shelf()
        shutil.copyfile(self.path / INDEX, shelf / INDEX)
        for name in _REPORTS:
            if os.path.lexists(self.path / name):
                (self.path / name).rename(shelf / name)
        release = f" since lightcanopy {old.version} ran it" * (old.version != new.version)
        warn(
            f"The experiment in {self.path} has changed{release}. {count:,} of its finished runs "
            f"are no longer part of it. They stay on the disk, and their results are in {shelf}."
        )

    def _new_shelf(self) -> Path:
        shelves = (self.path / EARLIER / str(number) for number in itertools.count(1))
        shelf = next(each for each in shelves if not os.path.lexists(each))
        shelf.mkdir(parents=True)
        return shelf

    def write(self, name: str, content: bytes) -> None:
        _write_through(draft := self.drafts / "file", content)
        (self.path / name).parent.mkdir(exist_ok=True)
        draft.replace(self.path / name)

    def save(self, run: Replicate, files: Mapping[str, bytes]) -> None:
        draft, place = self.drafts / "run", self.path / run.folder
        draft.mkdir()
        for name, content in files.items():
            if name != Path(name).name:
                raise LightCanopyError(f"A worker sent a file named {name!r}, which no run has.")
            _write_through(draft / name, content)
        if os.path.lexists(place):
            place.rename(aside := self._new_shelf() / place.name)
            warn(f"{place} had been changed or had lost files. It is now {aside}.")
        place.parent.mkdir(parents=True, exist_ok=True)
        draft.rename(place)
        shutil.rmtree(self.checkpoints_of(run), ignore_errors=True)

    def checkpoints_of(self, run: Replicate) -> Path:
        """Where a run is kept while it is unfinished."""
        return self.path / _CHECKPOINTS / f"{run.case.folder[-DIGITS:]}-seed-{run.seed}"

    def copy(self, run: Replicate, source: Path) -> None:
        self.save(
            run, {file.name: file.read_bytes() for file in source.iterdir() if file.is_file()}
        )


def _write_through(file: Path, content: bytes) -> None:
    """To the disk itself, or a power cut could leave an empty file under its final name."""
    with file.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LightCanopyError(
            f"{error.filename or path} cannot be used: {error.strerror}. Finished runs are kept. "
            "Free some space or mend the cause, and the same command carries on."
        ) from None
