"""Workers on this machine.

They are fresh interpreters that never import the user's script, as those of multiprocessing would.
So a script needs no guard, and a notebook or a daemon process can start them too.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, BinaryIO, cast

from lightcanopy.cluster.calls import Lost
from lightcanopy.cluster.child import send
from lightcanopy.errors import LightCanopyError

# Ctrl-C reaches every process of a terminal, and is the parent's to act on.
_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from lightcanopy.cluster.child import serve; serve()"
)
_THREAD_LIMITS = ("NUMBA", "OMP", "OPENBLAS", "MKL")
_TRIES = 2


class LocalWorkers:
    def __init__(self, count: int, threads: int) -> None:
        self._count, self._threads = count, threads

    def describe(self) -> str:
        return f"{self._count} local worker{'s' * (self._count > 1)}"

    def unordered(
        self, function: Callable[[Any], Any], arguments: Sequence[Any], tick: Callable[[], None]
    ) -> Generator[tuple[int, Any]]:
        children = [_Child(self._threads) for _ in range(self._count)]
        idle: queue.SimpleQueue[_Child] = queue.SimpleQueue()
        for each in children:
            idle.put(each)

        def call(index: int) -> tuple[int, Any]:
            child = idle.get()
            try:
                return index, child.call(function, arguments[index])
            finally:
                idle.put(child)

        waiting = iter(range(len(arguments)))
        running: set[Future[tuple[int, Any]]] = set()
        with ThreadPoolExecutor(self._count) as threads:
            try:
                while True:
                    more = islice(waiting, 2 * self._count - len(running))
                    if not (running := running | {threads.submit(call, index) for index in more}):
                        return
                    done, running = wait(running, 1, FIRST_COMPLETED)
                    tick()
                    yield from (each.result() for each in done)
            finally:
                for each in children:
                    each.dismiss()
                threads.shutdown()
                for each in children:
                    each.reap()


class _Child:
    """A process that is started when it is needed, and again if it dies."""

    def __init__(self, threads: int) -> None:
        self._environment = os.environ | {f"{n}_NUM_THREADS": str(threads) for n in _THREAD_LIMITS}
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._dismissed = threading.Lock(), False

    def call(self, function: Callable[[Any], Any], argument: Any) -> Any:
        code = None
        for _ in range(_TRIES):
            if (process := self._started()) is None:
                break
            try:
                send(cast("BinaryIO", process.stdin), (function, argument))
                return pickle.loads(pickle.load(cast("BinaryIO", process.stdout)))
            except (OSError, EOFError, pickle.UnpicklingError):
                code = self.reap()
        hint = " Memory may have run out: try fewer workers." if code == -9 else ""
        return Lost(f"Its worker died {_TRIES} times, the last with exit code {code}.{hint}")

    def dismiss(self) -> None:
        with self._lock:
            self._dismissed = True
            if self._process is not None:
                self._process.kill()

    def reap(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        with contextlib.suppress(OSError), process:  # which closes its pipes, and so ends it
            pass
        return process.wait()

    def _started(self) -> "subprocess.Popen[bytes] | None":
        with self._lock:
            if self._process is None and not self._dismissed:
                try:
                    self._process = subprocess.Popen(
                        [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
                        stdin=subprocess.PIPE,
                        stdout=subprocess.PIPE,
                        env=self._environment,
                    )
                except OSError as error:
                    raise LightCanopyError(
                        f"A worker could not be started: {error.strerror}. Try fewer workers."
                    ) from None
            return None if self._dismissed else self._process
