"""When a run writes its checkpoints."""

import math
import shlex
import time
from collections.abc import Callable
from pathlib import Path

from lightcanopy.errors import LightCanopyError, warn
from lightcanopy.runs.run import Run, write_files
from lightcanopy.runs.storage import folder

FEWEST_SECONDS = 4.0
_WORK_FOR_EACH = 60  # times as long as the checkpoint is expected to take
_FIXED_COST = 2e6  # the bytes of state that take as long as the part of a checkpoint that is fixed


class Keeper:
    """Keeps a run in a folder as it grows, but spends little of its time on that."""

    def __init__(self, path: Path, *, overwrite: bool, at_once: bool = True) -> None:
        """Only `at_once` does a run begin with a checkpoint, and never over an earlier run."""
        folder.require_usable(path, overwrite=overwrite)
        self.path, self.overwrite = path, overwrite
        self.kept: float | None = None
        """The run's time in the last checkpoint."""
        self._work = math.inf if at_once and not (path / "run.toml").exists() else 0.0
        """The seconds of growth since the last checkpoint."""
        self._seconds_a_byte = 1e-8

    @property
    def way_on(self) -> str:
        return f"`lightcanopy grow {shlex.quote(str(self.path))} --resume` goes on"

    def after(self, seconds: float, size: int, result: Callable[[], Run]) -> None:
        """Count seconds of growth, and perhaps write a checkpoint of a state of `size` bytes."""
        self._work += seconds
        expected = self._seconds_a_byte * (size + _FIXED_COST)
        if self._work < max(FEWEST_SECONDS, _WORK_FOR_EACH * expected):
            return
        start = time.perf_counter()
        try:
            self.write(result())
        except LightCanopyError as error:
            self._work = -math.inf
            warn(f"The run goes on without checkpoints. {error}")
        else:
            self._work = 0
            self._seconds_a_byte = (time.perf_counter() - start) / (size + _FIXED_COST)

    def write(self, run: Run) -> None:
        with folder.writing(self.path, overwrite=self.overwrite, checkpoint=True) as draft:
            write_files(run, draft, with_pictures=False, compressed=False)
        self.overwrite, self.kept = True, run._end
