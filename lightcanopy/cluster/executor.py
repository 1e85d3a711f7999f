"""A scene that is shared with a cluster's workers, and the tracer that sends them its tasks."""

import os
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import islice
from typing import Any

from lightcanopy.cluster import store
from lightcanopy.cluster.batches import Batch, Call, Stage, Traced, trace
from lightcanopy.cluster.calls import Lost
from lightcanopy.cluster.connection import Connection, address_of, connected
from lightcanopy.engine.backends import BACKENDS, choose_backend, open_tracer
from lightcanopy.engine.backends.tracer import Result, Task, Tracer
from lightcanopy.errors import LightCanopyError, warn
from lightcanopy.scene.scene import Scene
from lightcanopy.util import checks
from lightcanopy_kernels.traversal.world import World

_TASKS_IN_A_BATCH = 32  # a task takes some milliseconds, and so does a call through a scheduler
_BATCHES_A_THREAD = 3
_MOST_DELIVERIES = 20


def chosen_backend(name: object, scheduler: object) -> str:
    """On a cluster it is the workers that must have it."""
    if scheduler is None:
        return choose_backend(name)
    return checks.as_choice(name, "backend", BACKENDS)


class Spread:
    """Where a query is traced: on a scheduler's workers, or without one here.

    It is connected while it is entered, which it may be several times over.
    """

    def __init__(self, scene: Scene | None = None, scheduler: object = None) -> None:
        self.is_remote = scheduler is not None
        self._address = address_of(scheduler) if self.is_remote else None
        self._scheduler = scheduler
        self._scene = pickle.dumps(Stage(scene)) if scene is not None and self.is_remote else b""
        self._depth, self._cleanup = 0, ExitStack()
        self._link: _Link | None = None
        self._used: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        """A result that holds this can be pickled, though a client cannot."""
        return vars(self) | {"_scheduler": self._address, "_cleanup": ExitStack()}

    def __enter__(self) -> "Spread":
        if self.is_remote and not self._depth:
            connection = self._cleanup.enter_context(connected(self._scheduler))
            self._link = self._cleanup.enter_context(closing(_Link(connection, self._scene)))
        self._depth += 1
        return self

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth and self._link is not None:
            self._used, self._link = self._used | self._link.backends, None
            self._cleanup.close()

    def tracer(self, backend: str, world: World, paths: float) -> Tracer:
        if self._link is None:
            return open_tracer(backend, world, paths)
        return _ClusterTracer(self._link, backend, world, paths)

    def backends(self, otherwise: str) -> str:
        """Those that the workers used, such as "cpu+cuda"."""
        return "+".join(sorted(self._used)) or otherwise


class _Link:
    """Sends a worker what it must hold when it turns out to lack it, as a new one does."""

    def __init__(self, connection: Connection, scene: bytes) -> None:
        self.connection, self.backends = connection, set[str]()
        self.stage = os.urandom(16).hex()
        self._parcels = {self.stage: scene}
        self._keys: dict[Any, str] = {}
        self._warned: set[str] = set()

    def key_of(self, shared: object) -> str:
        if shared not in self._keys:
            self._keys[shared] = key = os.urandom(16).hex()
            self._parcels[key] = pickle.dumps(shared)
        return self._keys[shared]

    def deliver(self) -> None:
        lacking = self.connection.tell(store.lacking, list(self._parcels))
        for key, parcel in self._parcels.items():
            if workers := [worker for worker, keys in lacking.items() if key in keys]:
                self.connection.tell(store.keep, (key, parcel), workers)

    def submit(self, batch: Batch) -> Any:
        return self.connection.submit(trace, batch, name="trace")

    def results(self, batch: Batch, future: Any) -> list[Any]:
        for _ in range(_MOST_DELIVERIES):
            answer = self.connection.result(future)
            if isinstance(answer, Lost):
                raise LightCanopyError(f"A part of the query failed. {answer.reason}")
            if isinstance(answer, Traced):
                self.backends.add(answer.backend)
                for message in set(answer.warnings) - self._warned:
                    warn(f"On a worker: {message}")
                self._warned.update(answer.warnings)
                return answer.results
            self.deliver()
            future = self.submit(batch)
        raise LightCanopyError(
            "The workers keep losing the scene. They may lack the memory for it."
        )

    def close(self) -> None:
        with suppress(LightCanopyError):
            self.connection.tell(store.drop, list(self._parcels))


class _Asked(Exception):
    """Ends a rehearsal, with the call that it came to."""


class _ClusterTracer(Tracer):
    """Each task's work runs twice: to learn the one call that it makes, and with the answer.

    So tasks can travel in batches and yet be those of a CPU thread, with the same results.
    """

    task_scale = 1

    def __init__(self, link: _Link, backend: str, world: World, paths: float) -> None:
        super().__init__(world)
        self.name, self._link, self._paths = backend, link, paths
        self._answers: deque[Any] = deque()

    @contextmanager
    def running(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> Iterator[Iterator[Result]]:
        sent: deque[tuple[list[Task], Batch, Any]] = deque()
        link, waiting = self._link, iter(tasks)

        def results() -> Iterator[Result]:
            delivered = False
            while True:
                room = _BATCHES_A_THREAD * max(sum(link.connection.threads().values()), 1)
                while len(sent) < room and (some := list(islice(waiting, _TASKS_IN_A_BATCH))):
                    batch = self._batch([_rehearse(work, task) for task in some])
                    if not delivered:
                        link.deliver()
                        delivered = True
                    sent.append((some, batch, link.submit(batch)))
                if not sent:
                    return
                some, batch, future = sent.popleft()
                self._answers.extend(link.results(batch, future))
                yield from map(work, some)

        try:
            yield results()
        finally:
            self._answers.clear()
            for *_, future in sent:
                future.release()

    def _batch(self, calls: list[Call]) -> Batch:
        link, grouping = self._link, None
        if calls[0].method == "rain":  # its last argument is as large as the scene
            grouping = calls[0].arguments[-1]
            calls = [call._replace(arguments=call.arguments[:-1]) for call in calls]
        key = None if grouping is None else link.key_of(grouping)
        paths = self._paths / max(len(link.connection.threads()), 1)
        return Batch(link.stage, key, self.world.optics, self.name, paths, calls)

    @staticmethod
    def _remote(method: str) -> Callable[..., Any]:
        def call(self: "_ClusterTracer", *arguments: Any, **options: Any) -> Any:
            if not self._answers:
                raise _Asked(Call(method, arguments, options))
            return self._answers.popleft()

        return call

    sense, sweep, absorb = _remote("sense"), _remote("sweep"), _remote("absorb")
    sensor_responses, face_responses = _remote("sensor_responses"), _remote("face_responses")
    rain = _remote("rain")


def _rehearse(work: Callable[[Task], object], task: Task) -> Call:
    try:
        work(task)
    except _Asked as asked:
        call: Call = asked.args[0]
        return call
    raise AssertionError("A task's work must call its tracer once.")
