"""What a backend must do. Each method traces one task, and may run beside others."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from lightcanopy.scene.grouping import Grouping
from lightcanopy.scene.layout import Ints
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.optics.emitters import Emitters
from lightcanopy_kernels.sources.faces import SampleRanges
from lightcanopy_kernels.sources.on_surface import snap_to_surfaces
from lightcanopy_kernels.sources.samples import MAX_PRIMARY_RAYS
from lightcanopy_kernels.sources.sensors import SensorArrays
from lightcanopy_kernels.traversal.world import World

Task = TypeVar("Task")
Result = TypeVar("Result")


def select(sensors: SensorArrays, rows: NDArray[np.integer] | slice) -> SensorArrays:
    return SensorArrays._make(column[rows] for column in sensors)


class Block(NamedTuple):
    """Some of the samples of some sensors."""

    sensors: SensorArrays
    samples: slice
    rays: int
    """All the samples that each sensor has."""
    seed: int
    lines: int = MAX_PRIMARY_RAYS
    """Of sight, that begin each path of `sense` under a sky."""


class Shower(NamedTuple):
    """Some of a batch of forward paths."""

    emitters: Emitters
    sky_share: float
    seed: int
    first: int
    paths: int
    area: float
    """Of the tile, that each path stands for."""


Deposit = Callable[[Floats, Floats, Ints, Floats, int], None]
"""Adds forward paths to the totals, batches, hits and shares of `tally_events`, for one batch."""


class Tracer(ABC):
    """Follows paths in one world."""

    name: str
    task_scale: int
    """How many times larger than a CPU thread's its tasks should be."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.bands: int = world.optics.shape[-1]

    @abstractmethod
    def running(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> AbstractContextManager[Iterator[Result]]:
        """The results of `work`, in the order of `tasks`."""

    def running_briefly(
        self, work: Callable[[Task], Result], tasks: Iterable[Task]
    ) -> AbstractContextManager[Iterator[Result]]:
        """The same for a few tasks, each so short that Ctrl-C can wait for it."""
        return self.running(work, tasks)

    @abstractmethod
    def sense(self, block: Block, emitters: Emitters, ratio: tuple[int, int]) -> Floats:
        """Each sensor's totals, as `tally` lays them out."""

    @abstractmethod
    def sweep(self, block: Block, emitters: Emitters) -> tuple[Floats, Floats]:
        """Each beam's own light: its mean and squared deviations, (sensors, beams, bands)."""

    @abstractmethod
    def absorb(
        self,
        runs: SampleRanges,
        emitters: Emitters,
        absorptance: Floats,
        *,
        seed: int,
        paths: bool = True,
    ) -> Floats:
        """Each run's totals, as `tally_faces` lays them out. Without `paths`, of beams alone."""

    @abstractmethod
    def sensor_responses(self, block: Block, owners: Ints) -> tuple[Ints, Floats]:
        """Places among (owners, 2, patches), and the light that the sensors get from each."""

    @abstractmethod
    def face_responses(
        self, runs: SampleRanges, owners: Ints, gains: Floats, *, seed: int
    ) -> tuple[Ints, Floats]:
        """The same for runs, each times its (runs, 2 sides, bands) `gains`."""

    @abstractmethod
    def rain(self, shower: Shower, absorptance: Floats, grouping: Grouping | None) -> Deposit:
        """Follow paths from the lights. The world's optics must be for those."""

    def settled(self, sensors: SensorArrays) -> tuple[SensorArrays, NDArray[np.bool_]]:
        """With those that touch a triangle moved onto it; and which those are."""
        sensors = sensors._replace(position=sensors.position.copy())
        on_surface = np.empty(len(sensors.key), dtype=np.bool_)
        snap_to_surfaces(self.world, sensors.position, on_surface)
        return sensors, on_surface
