"""When a run writes its checkpoints."""

import math
import shlex
import time
from collections.abc import Callable
from pathlib import Path

from lightcanopy.errors import LightCanopyError, warn
from lightcanopy.runs.run import Run, write_files
from lightcanopy.runs.storage import folder

FEWEST_SECONDS = 2.0
_WORK_FOR_EACH = 60  # times as long as the last checkpoint took


class Keeper:
    """Keeps a run in a folder as it grows, but spends little of its time on that."""

    def __init__(self, path: Path, *, overwrite: bool, at_once: bool = True) -> None:
        """Only `at_once` does a run begin with a checkpoint, and never over an earlier run."""
        folder.require_usable(path, overwrite=overwrite)
        self.path, self.overwrite = path, overwrite
        self.kept: float | None = None
        """The run's time in the last checkpoint."""
        self._due = 0.0 if at_once and not (path / "run.toml").exists() else FEWEST_SECONDS

    @property
    def way_on(self) -> str:
        return f"`lightcanopy grow {shlex.quote(str(self.path))} --resume` goes on"

    def after(self, seconds: float, result: Callable[[], Run]) -> None:
        """Count so many seconds of growth, and write a checkpoint if it is time for one."""
        self._due -= seconds
        if self._due > 0:
            return
        start = time.perf_counter()
        try:
            self.write(result())
        except LightCanopyError as error:
            self._due = math.inf
            warn(f"The run goes on without checkpoints. {error}")
        else:
            self._due = max(FEWEST_SECONDS, _WORK_FOR_EACH * (time.perf_counter() - start))

    def write(self, run: Run) -> None:
        with folder.writing(self.path, overwrite=self.overwrite, checkpoint=True) as draft:
            write_files(run, draft, with_pictures=False)
        self.overwrite, self.kept = True, run._end
