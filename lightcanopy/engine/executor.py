"""Where a query is traced."""

import os
from typing import TYPE_CHECKING, Self, TypeAlias

from lightcanopy.engine.backends import choose_backend, open_tracer
from lightcanopy.engine.backends.tracer import Tracer
from lightcanopy_kernels.traversal.world import World

if TYPE_CHECKING:
    from distributed import Client, SpecCluster

Scheduler: TypeAlias = "str | os.PathLike[str] | Client | SpecCluster"


class Executor:
    """Traces in this process. One for a cluster is connected while it is entered."""

    is_remote = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def choose_backend(self, name: object) -> str:
        return choose_backend(name)

    def tracer(self, backend: str, world: World, paths: float) -> Tracer:
        return open_tracer(backend, world, paths)

    def backends(self, chosen: str) -> str:
        """Name the backends that traced."""
        return chosen
