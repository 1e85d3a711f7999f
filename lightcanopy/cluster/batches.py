"""A worker's side of a query: it builds its own trees, and traces batches of tasks."""

import threading
from itertools import islice
from typing import Any, NamedTuple

from lightcanopy.cluster import store
from lightcanopy.engine.backends import choose_backend, open_tracer
from lightcanopy.engine.backends.tasks import Deposits, Scores, Source, Task
from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy.engine.packing import pack
from lightcanopy.errors import diverted_warnings
from lightcanopy.scene.scene import Scene
from lightcanopy.util.checks import Floats


class Batch(NamedTuple):
    scene: str
    """The key of a `WorkerScene` in the worker's store."""
    grouping: str | None
    """The same for the grouping of `Deposits`, which is as large as the scene."""
    optics: Floats
    backend: str
    paths: float
    """That the worker may expect in all."""
    task_scale: int
    tasks: list[Task[Source]]


class Traced(NamedTuple):
    backend: str
    task_scale: int
    """That would suit this worker."""
    scores: list[Scores]
    warnings: list[str]


class WorkerScene:
    """A scene with its tracers. Trees do not travel, because they are laid out for a processor."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.lock = scene, threading.Lock()
        self._tracers: dict[tuple[str, bytes], Tracer] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return WorkerScene, (self.scene,)

    def tracer(self, batch: Batch) -> Tracer:
        if (key := (batch.backend, batch.optics.tobytes())) not in self._tracers:
            with diverted_warnings():  # the client has given them
                world = pack(self.scene)[0]._replace(optics=batch.optics)
            self._tracers[key] = open_tracer(choose_backend(batch.backend), world, batch.paths)
        return self._tracers[key]


def trace(batch: Batch) -> Traced | None:
    """None if this worker has yet to be sent the scene or the grouping."""
    held, groups = store.find(batch.scene), store.find(batch.grouping or batch.scene)
    if held is None or groups is None:
        return None
    scene, grouping = held.value(), groups.value() if batch.grouping else None
    # One batch at a time, on all the worker's threads, because a GPU's tracer cannot be shared.
    with scene.lock, diverted_warnings() as warnings:
        tracer, parts = scene.tracer(batch), []
        for source, tally in batch.tasks:
            tally = tally._replace(grouping=grouping) if isinstance(tally, Deposits) else tally
            sources = _cut(source, batch.task_scale // tracer.task_scale)
            parts.append([Task(each, tally) for each in sources])
        with tracer.run(part for task in parts for part in task) as results:
            scores = [Scores.joined(own for _, own in islice(results, len(task))) for task in parts]
    return Traced(tracer.name, tracer.task_scale, scores, warnings)


def _cut(source: Source, pieces: int) -> list[Source]:
    """A task that was sized for another worker's GPU may be too large for this one."""
    if pieces < 2:
        return [source]
    return [piece for half in source.halves() for piece in _cut(half, pieces // 2)]
