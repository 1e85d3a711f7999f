"""What a backend must do."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from lightcanopy.engine.backends.tasks import AnySource, Scores, Source, Tally, Task
from lightcanopy_kernels.sources.on_surface import snap_to_surfaces
from lightcanopy_kernels.sources.sensors import SensorArrays
from lightcanopy_kernels.traversal.world import World

Results = Iterator[tuple[AnySource, Scores]]


class Tracer(ABC):
    """Follows paths in one world."""

    name: str
    task_scale = 1
    """How many times larger than a CPU thread's its tasks should be."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.bands: int = world.optics.shape[-1]

    @abstractmethod
    def trace(self, source: Source, tally: Tally) -> Scores:
        """Follow the source's paths, and give what they score."""

    @contextmanager
    def run(
        self, tasks: Iterable[Task[AnySource]], *, brief: bool = False
    ) -> Iterator[Results[AnySource]]:
        """Give each task's source with its scores, in order. Leaving abandons the rest.

        `brief` promises a few tasks, each so short that Ctrl-C can wait for it.
        """
        yield map(self._traced, tasks)

    def _traced(self, task: Task[AnySource]) -> tuple[AnySource, Scores]:
        return task.source, self.trace(*task)

    def _snapped(self, sensors: SensorArrays) -> tuple[SensorArrays, NDArray[np.bool_]]:
        """Move the sensors that touch a triangle onto it, and say which those are."""
        sensors = sensors._replace(position=sensors.position.copy())
        on_surface = np.empty(len(sensors.key), dtype=np.bool_)
        snap_to_surfaces(self.world, sensors.position, on_surface)
        return sensors, on_surface
