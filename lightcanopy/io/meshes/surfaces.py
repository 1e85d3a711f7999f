"""A mesh whose faces differ in material, and how it becomes parts of a scene."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lightcanopy.errors import InputError, LightCanopyWarning
from lightcanopy.io.meshes.polygons import Indices
from lightcanopy.scene.material import Material
from lightcanopy.scene.mesh import Mesh, piece_of
from lightcanopy.scene.scene import Scene

MOST_RUNS = 10_000


@dataclass(frozen=True)
class Surfaces:
    """`choice` is each face's place in `materials`. It is not needed if there is only one."""

    mesh: Mesh
    materials: Sequence[Material]
    choice: Indices | None = None

    def add_to(self, scene: Scene, *, keep_order: bool, at: ArrayLike | None = None) -> None:
        """Add a part for each run of faces with one material, or else for each material."""
        if self.choice is None or len(self.materials) == 1:
            scene.add(self.mesh, self.materials[0], at=at)
            return
        order = np.arange(len(self.choice)) if keep_order else self.choice.argsort(kind="stable")
        changes = np.flatnonzero(np.diff(self.choice[order])) + 1
        if keep_order and len(changes) >= MOST_RUNS:
            raise InputError(
                f"The material changes {len(changes):,} times from one face to the next, and the "
                f"file's order can be kept for at most {MOST_RUNS:,} runs of faces. Set "
                "keep_order to false, which sorts the results by material, or sort the file."
            )
        # Only the whole mesh shows whether it is misplaced: a piece may well be tiny or buried.
        scene.remove(scene.add(self.mesh, self.materials[0], at=at))
        with warnings.catch_warnings(action="ignore", category=LightCanopyWarning):
            for rows in np.split(order, changes):
                scene.add(piece_of(self.mesh, rows), self.materials[self.choice[rows[0]]], at=at)
