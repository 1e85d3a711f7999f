"""What a run needs of the plants that it grows."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

State = Mapping[str, NDArray[Any]]


class Drawn(Protocol):
    """Triangles in metres, such as an L-system's `Geometry`."""

    @property
    def vertices(self) -> NDArray[Any]: ...
    @property
    def faces(self) -> NDArray[Any]: ...
    @property
    def organ_names(self) -> tuple[str, ...]: ...
    @property
    def organ(self) -> NDArray[Any]:
        """For each face, an index into `organ_names`."""


class Plants(Protocol):
    """Plants of one species that are growing in a `Plot`. `LSystemPlants` are such."""

    @property
    def mature(self) -> bool:
        """Whether they have finished. A run that was given no end stops then."""

    def step(self) -> None:
        """Grow for one step, after any cut that the plot has for it."""

    def measure(self) -> dict[str, float]:
        """Give a row of steps.csv, without its time. It has `leaf_area_index` and `height_cm`."""

    def tabulate(self) -> tuple["pd.DataFrame", "pd.DataFrame"]:
        """Give axes.csv and phytomers.csv. Both have `plant` and `axis`, the latter `position`."""

    def draw(self) -> Drawn:
        """Give the `vertices`, `faces`, `organ_names` and `organ` that a `Geometry` has."""

    def state(self) -> State:
        """Give all that has changed since sowing, as arrays that later steps leave alone."""

    def restore(self, state: State) -> None:
        """Take up a `state`, which plants that were sown in the same way gave at any time."""
