"""Let one worker of a machine compile each kernel, while the others wait to load it."""

import contextlib
import functools
import hashlib
import platform
import threading
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core import event
from numba.core.registry import cpu_target

from lightcanopy_kernels.runtime.compiling import cache_folder

_PATIENCE = 300  # seconds; a worker that was suspended in its turn must not stop the rest for ever
_registering = threading.Lock()


class CompileLock(event.Listener):  # type: ignore[misc]
    """numba holds a lock while it looks in its cache, compiles and saves. This widens that lock."""

    def __init__(self, file: Path) -> None:
        self._lock, self._usable = FileLock(file), True

    def on_start(self, _: Any) -> None:
        try:
            if self._usable:
                self._lock.acquire(timeout=_PATIENCE, poll_interval=0.01)
        except (OSError, NotImplementedError):  # the second is from a file system without locks
            self._usable = False

    def on_end(self, _: Any) -> None:
        with contextlib.suppress(OSError):
            self._lock.release()


def share_compile_lock() -> None:
    with _registering:  # two listeners in one process would wait for each other
        _register()


@functools.cache
def _register() -> None:
    if (folder := cache_folder()) is None:
        return
    cpu_target.target_context.refresh()  # most of the time of a first load, which needs no turn
    machine = hashlib.sha256(platform.node().encode()).hexdigest()[:12]
    event.register("numba:compiler_lock", CompileLock(Path(folder) / f"compiling-{machine}.lock"))
