"""Spread a machine's workers over its GPUs, however they were started."""

import functools
import hashlib
import itertools
import os
import tempfile
import threading
from pathlib import Path
from typing import Any

_worker = threading.Event()
become_worker, is_worker = _worker.set, _worker.is_set

_claiming = threading.Lock()


def claim_gpu(runtime: Any) -> int:
    """Give the number of the visible GPU that had the fewest workers when this one first asked."""
    buses = tuple(map(runtime.deviceGetPCIBusId, range(runtime.getDeviceCount())))
    with _claiming:
        return _claim(buses)[0]


@functools.cache
def _claim(buses: tuple[str, ...]) -> tuple[int, object]:
    """A claim is a locked file, which the cache holds and the system frees when the process ends.

    It is named by the GPU's place on the bus, since each process may number the GPUs otherwise.
    """
    from filelock import FileLock, Timeout

    for attempt in itertools.count():
        seat, number = divmod(attempt, len(buses))
        name = f"{os.environ.get('HOME')} {buses[number]} {seat}"  # other users' files are closed
        file = f"lightcanopy-gpu-{hashlib.sha256(name.encode()).hexdigest()[:16]}.lock"
        lock = FileLock(Path(tempfile.gettempdir(), file), thread_local=False)
        try:
            return number, lock.acquire(blocking=False)
        except Timeout:
            continue
        except (OSError, NotImplementedError):
            break
    return os.getpid() % len(buses), None  # without locks, it is left to chance
