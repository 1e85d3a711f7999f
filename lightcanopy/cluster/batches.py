"""A worker's side of a query: it builds its own trees, and traces batches of tasks."""

import threading
from typing import Any, NamedTuple

import numpy as np

from lightcanopy.cluster import store
from lightcanopy.engine.backends import choose_backend, open_tracer
from lightcanopy.engine.backends.tracer import Deposit, Tracer
from lightcanopy.engine.packing import pack
from lightcanopy.engine.tracing.totals import Totals
from lightcanopy.errors import diverted_warnings
from lightcanopy.scene.layout import Ints
from lightcanopy.scene.scene import Scene
from lightcanopy.util.checks import Floats


class Call(NamedTuple):
    """Of one of a tracer's methods."""

    method: str
    arguments: tuple[Any, ...]
    options: dict[str, Any]


class Batch(NamedTuple):
    stage: str
    """The key of a `Stage` in the worker's store."""
    grouping: str | None
    """The same for the grouping of forward paths."""
    optics: Floats
    backend: str
    paths: float
    """That the worker may expect in all."""
    calls: list[Call]


class Traced(NamedTuple):
    backend: str
    results: list[Any]
    warnings: list[str]


class Rainfall(NamedTuple):
    """A `Deposit` in few enough bytes to travel: the sums of the groups that its paths met."""

    groups: Ints
    sums: Floats
    absorbed: Floats
    hits: Ints
    shares: Floats

    def __call__(
        self, totals: Floats, batches: Floats, hits: Ints, shares: Floats, batch: int
    ) -> None:
        totals[self.groups] += self.sums
        batches[self.groups, batch] += self.absorbed
        hits[self.groups] += self.hits
        shares += self.shares


class Stage:
    """A scene with its tracers. Trees do not travel, because they are laid out for a processor."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.lock = scene, threading.Lock()
        self._tracers: dict[tuple[str, bytes], Tracer] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Stage, (self.scene,)

    def tracer(self, batch: Batch) -> Tracer:
        if (key := (batch.backend, batch.optics.tobytes())) not in self._tracers:
            with diverted_warnings():  # the client has given them
                world = pack(self.scene)[0]._replace(optics=batch.optics)
            self._tracers[key] = open_tracer(choose_backend(batch.backend), world, batch.paths)
        return self._tracers[key]


def trace(batch: Batch) -> Traced | None:
    """None if this worker has yet to be sent the scene or the grouping."""
    held, groups = store.find(batch.stage), store.find(batch.grouping or batch.stage)
    if held is None or groups is None:
        return None
    stage, grouping = held.value(), groups.value() if batch.grouping else None
    # One batch at a time, on all the worker's threads, because a GPU's tracer cannot be shared.
    with stage.lock, diverted_warnings() as warnings:
        tracer = stage.tracer(batch)

        def work(call: Call) -> Any:
            last = (grouping,) if call.method == "rain" else ()
            return getattr(tracer, call.method)(*call.arguments, *last, **call.options)

        scratch = Totals.zeros(grouping.count if grouping else 0, tracer.bands, 1)
        with tracer.running(work, batch.calls) as results:
            plain = [_rainfall(each, scratch) if callable(each) else each for each in results]
    return Traced(tracer.name, plain, warnings)


def _rainfall(deposit: Deposit, scratch: Totals) -> Rainfall:
    sums, hits, absorbed = scratch
    shares = np.zeros((3, sums.shape[-1]))
    deposit(sums, absorbed, hits, shares, 0)
    met = np.flatnonzero(hits)
    rainfall = Rainfall(met, sums[met], absorbed[met, 0], hits[met], shares)
    sums[met] = absorbed[met] = hits[met] = 0
    return rainfall
