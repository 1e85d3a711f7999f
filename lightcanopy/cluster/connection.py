"""Calls on the workers of a Dask cluster."""

import logging
import os
import pickle
import queue
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any

import lightcanopy
from lightcanopy.cluster.calls import Lost
from lightcanopy.errors import InputError, LightCanopyError, warn

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2
_FEWEST_SUBMITTED = 256  # so that a cluster which grows with its queue sees one


@contextmanager
def connected(scheduler: object) -> Iterator["Connection"]:
    """A user's own client is left open."""
    try:
        from distributed import Client
    except ImportError:
        raise LightCanopyError(
            'A scheduler needs Dask. Install it with: pip install "lightcanopy[cluster]"'
        ) from None
    if isinstance(scheduler, Client):
        if scheduler.status != "running":
            raise LightCanopyError("The Dask client is closed. Connect another.")
        yield Connection(scheduler)
        return
    address, options = address_of(scheduler), dict[str, Any]()
    if address.endswith(".json"):
        if not os.path.isfile(address):  # noqa: PTH113 - Dask would wait for it for ever
            raise InputError(f"There is no scheduler file {address}. Start the scheduler first.")
        options["scheduler_file"] = address
    else:
        options |= {"address": address, "security": getattr(scheduler, "security", None)}
    try:
        client = Client(**options, set_as_default=False, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, TypeError, KeyError, RuntimeError) as error:
        raise LightCanopyError(
            f"No Dask scheduler answers at {address} ({error}). Give the address that "
            "`dask scheduler` printed, such as tcp://node1:8786."
        ) from None
    try:
        yield Connection(client)
    finally:
        _close(client)


def _close(client: Any) -> None:
    """One that has lost its scheduler would log a traceback beside our own message."""
    log = logging.getLogger("distributed.client")
    was_disabled, log.disabled = log.disabled, log.disabled or client.status != "running"
    try:
        client.close()
    finally:
        log.disabled = was_disabled


def address_of(scheduler: Any) -> str:
    if isinstance(scheduler, str | os.PathLike):
        address = os.fspath(scheduler)
    else:
        known = getattr(getattr(scheduler, "scheduler", None), "address", None)
        address = getattr(scheduler, "scheduler_address", known)
    # Given none, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"scheduler is {scheduler!r}. Give an address such as 'tcp://node1:8786', a scheduler "
            "file, or a Dask client or cluster."
        )
    return address


class Connection:
    def __init__(self, client: Any) -> None:
        self._client, self._entry = client, _entry(lightcanopy.__version__)
        self._threads: dict[str, int] = {}
        self._counted = -float("inf")
        if not self.threads():
            warn("The scheduler has no workers yet. Waiting for some.")

    def threads(self) -> dict[str, int]:
        """Of each worker, by its address. Workers come and go."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with _explaining():
                self._threads, self._counted = self._client.nthreads(), time.monotonic()
        return self._threads

    def describe(self) -> str:
        count = len(self.threads())
        return f"{count} worker{'s' * (count != 1)} of {address_of(self._client)}"

    def submit(self, function: Callable[[Any], Any], argument: object, *, name: str) -> Any:
        call = pickle.dumps((function, argument))
        with _explaining():
            return self._client.submit(self._entry, call, key=f"{name}-{os.urandom(16).hex()}")

    def result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            with _explaining():
                return pickle.loads(future.result())
        except KilledWorker as error:
            return Lost(
                f"{error.allowed_failures + 1} workers died while they had it. Memory may have "
                "run out: see their logs."
            )
        finally:
            future.release()

    def tell(
        self, function: Callable[[Any], Any], argument: object, workers: list[str] | None = None
    ) -> dict[str, Any]:
        """The results of a short call on each worker that is still there."""
        call = pickle.dumps((function, argument))
        with _explaining():
            answers = self._client.run(self._entry, call, False, workers=workers, on_error="ignore")
        return {worker: pickle.loads(answer) for worker, answer in answers.items()}

    def unordered(
        self, function: Callable[[Any], Any], arguments: Sequence[Any], tick: Callable[[], None]
    ) -> Generator[tuple[int, Any]]:
        waiting, running = enumerate(arguments), dict[Any, int]()
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        try:
            while True:
                room = max(_FEWEST_SUBMITTED, 4 * sum(self.threads().values())) - len(running)
                for index, argument in islice(waiting, max(room, 0)):
                    future = self.submit(function, argument, name="run")
                    running[future] = index
                    future.add_done_callback(finished.put)
                if not running:
                    return
                tick()
                try:
                    future = finished.get(timeout=1)
                except queue.Empty:
                    continue
                yield running.pop(future), self.result(future)
        finally:
            for future in running:
                future.release()


def _entry(version: str) -> Callable[..., bytes]:
    """A function that travels whole, so that a scheduler need not have lightcanopy."""

    def call(pickled: bytes, is_task: bool = True) -> bytes:
        import pickle

        import lightcanopy

        if lightcanopy.__version__ != version:
            raise ImportError(f"it has lightcanopy {lightcanopy.__version__}")
        if is_task:
            from lightcanopy.cluster.worker_setup import set_up_dask_worker

            set_up_dask_worker()
        function, argument = pickle.loads(pickled)
        return pickle.dumps(function(argument))

    return call


@contextmanager
def _explaining() -> Iterator[None]:
    from distributed.client import ClosedClientError

    try:
        yield
    except ImportError as error:
        raise LightCanopyError(
            f"A worker cannot be used: {error}. Install lightcanopy {lightcanopy.__version__} "
            "for every worker, and start them again."
        ) from None
    except (CancelledError, ClosedClientError, OSError) as error:
        raise LightCanopyError(
            f"The scheduler was lost, or it cancelled the work ({type(error).__name__}). Start it "
            "again, and repeat the command."
        ) from None
