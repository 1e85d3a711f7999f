"""Trace a query on a Dask cluster: share its scene with the workers, and send them its tasks."""

import os
import pickle
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import islice
from typing import Any, Self

from lightcanopy.cluster import store
from lightcanopy.cluster.batches import Batch, Traced, WorkerScene, trace
from lightcanopy.cluster.calls import Lost
from lightcanopy.cluster.connection import Connection, address_of, connected
from lightcanopy.engine.backends import BACKENDS
from lightcanopy.engine.backends.tasks import AnySource, Deposits, Scores, Source, Tally, Task
from lightcanopy.engine.backends.tracer import Results, Tracer
from lightcanopy.engine.executor import Executor, Scheduler
from lightcanopy.errors import LightCanopyError, warn
from lightcanopy.scene.scene import Scene
from lightcanopy.util import checks
from lightcanopy_kernels.traversal.world import World

_TASKS_IN_A_BATCH = 32  # a CPU's task takes some milliseconds, as does a call through a scheduler
_BATCHES_A_THREAD = 3
_MOST_DELIVERIES = 20


class DaskExecutor(Executor):
    """It is connected while it is entered, which it may be several times over."""

    is_remote = True

    def __init__(self, scene: Scene, scheduler: Scheduler) -> None:
        self._address, self._scheduler = address_of(scheduler), scheduler
        self._scene = pickle.dumps(WorkerScene(scene))
        self._depth, self._cleanup = 0, ExitStack()
        self._link: _Link | None = None
        self._used: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        """A result that holds this can be pickled, though a client cannot."""
        return vars(self) | {"_scheduler": self._address, "_cleanup": ExitStack()}

    def __enter__(self) -> Self:
        if not self._depth:
            connection = self._cleanup.enter_context(connected(self._scheduler))
            self._link = self._cleanup.enter_context(closing(_Link(connection, self._scene)))
        self._depth += 1
        return self

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth and self._link is not None:
            self._used, self._link = self._used | self._link.backends, None
            self._cleanup.close()

    def choose_backend(self, name: object) -> str:
        """It is the workers that must have it."""
        return checks.as_choice(name, "backend", BACKENDS)

    def tracer(self, backend: str, world: World, paths: float) -> Tracer:
        assert self._link is not None, "not entered"
        return _ClusterTracer(self._link, backend, world, paths)

    def backends(self, chosen: str) -> str:
        return "+".join(sorted(self._used)) or chosen


class _Link:
    """Sends a worker what it must hold when it turns out to lack it, as a new one does."""

    def __init__(self, connection: Connection, scene: bytes) -> None:
        self.connection, self.backends = connection, set[str]()
        self.scene = os.urandom(16).hex()
        self._payloads = {self.scene: scene}
        self._keys: dict[Any, str] = {}
        self._warned: set[str] = set()

    def key_of(self, shared: object) -> str:
        if shared not in self._keys:
            self._keys[shared] = key = os.urandom(16).hex()
            self._payloads[key] = pickle.dumps(shared)
        return self._keys[shared]

    def deliver(self) -> None:
        lacking = self.connection.tell(store.lacking, list(self._payloads))
        for key, payload in self._payloads.items():
            if workers := [worker for worker, keys in lacking.items() if key in keys]:
                self.connection.tell(store.keep, (key, payload), workers)

    def submit(self, batch: Batch) -> Any:
        return self.connection.submit(trace, batch, name="trace")

    def results(self, batch: Batch, future: Any) -> Traced:
        for _ in range(_MOST_DELIVERIES):
            answer = self.connection.result(future)
            if isinstance(answer, Lost):
                raise LightCanopyError(f"A part of the query failed. {answer.reason}")
            if isinstance(answer, Traced):
                self.backends.add(answer.backend)
                for message in set(answer.warnings) - self._warned:
                    warn(f"On a worker: {message}")
                self._warned.update(answer.warnings)
                return answer
            self.deliver()
            future = self.submit(batch)
        raise LightCanopyError(
            "The workers keep losing the scene. They may lack the memory for it."
        )

    def close(self) -> None:
        with suppress(LightCanopyError):
            self.connection.tell(store.drop, list(self._payloads))


class _ClusterTracer(Tracer):
    """Unless a worker has a GPU, tasks are those of a CPU thread, and give the same bits."""

    def __init__(self, link: _Link, backend: str, world: World, paths: float) -> None:
        super().__init__(world)
        self.name, self._link, self._paths = backend, link, paths
        if backend in ("auto", "cuda"):
            # Empty batches set the workers building their trees, and learn what tasks suit them.
            link.deliver()
            empty, workers = self._batch([]), max(len(link.connection.threads()), 1)
            futures = [link.submit(empty) for _ in range(workers)]
            self.task_scale = max(link.results(empty, each).task_scale for each in futures)

    def trace(self, source: Source, tally: Tally) -> Scores:
        with self.run([Task(source, tally)]) as results:
            return next(results)[1]

    @contextmanager
    def run(
        self, tasks: Iterable[Task[AnySource]], *, brief: bool = False
    ) -> Iterator[Results[AnySource]]:
        sent: deque[tuple[list[Task[AnySource]], Batch, Any]] = deque()
        link, waiting, size = self._link, iter(tasks), max(_TASKS_IN_A_BATCH // self.task_scale, 1)

        def results() -> Results[AnySource]:
            delivered = False
            while True:
                room = _BATCHES_A_THREAD * max(sum(link.connection.threads().values()), 1)
                while len(sent) < room and (some := list(islice(waiting, size))):
                    batch = self._batch(some)
                    if not delivered:
                        link.deliver()
                        delivered = True
                    sent.append((some, batch, link.submit(batch)))
                if not sent:
                    return
                some, batch, future = sent.popleft()
                scores = link.results(batch, future).scores
                yield from zip((task.source for task in some), scores, strict=True)

        try:
            yield results()
        finally:
            for *_, future in sent:
                future.release()

    def _batch(self, tasks: Iterable[Task[Source]]) -> Batch:
        link, grouping, light = self._link, None, []
        for source, tally in tasks:
            if isinstance(tally, Deposits) and tally.grouping is not None:
                grouping, tally = link.key_of(tally.grouping), tally._replace(grouping=None)
            light.append(Task(source, tally))
        paths, optics = self._paths / max(len(link.connection.threads()), 1), self.world.optics
        return Batch(link.scene, grouping, optics, self.name, paths, self.task_scale, light)
