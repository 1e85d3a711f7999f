"""The triangles that stand for the rows of a result."""

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.scene.mesh import is_cut_out, recorded_geometry
from lightcanopy.scene.scene import Scene
from lightcanopy.scene.sensors import Sensors
from lightcanopy.util.checks import Floats

MOST_TRIANGLES = 20_000_000

_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, -1), (1, 1), (-1, 1)]) / 2
_LONE_SIDE, _LARGEST_SIDE = 0.02, 1.0  # m


class SceneRecord:
    """A scene's triangles as they are now, whatever becomes of it. Instances stay shared."""

    def __init__(self, scene: Scene) -> None:
        meshes = dict.fromkeys(part.mesh for part in scene.parts)
        geometry = {mesh: recorded_geometry(mesh) for mesh in meshes}
        self._parts = [
            (*geometry[part.mesh], np.eye(4)[None] if part.at is None else part.at)
            for part in scene.parts
        ]
        self._file_faces = None
        if any(map(is_cut_out, meshes)):
            self._file_faces = [part.mesh.file_face for part in scene.parts]

    def require_drawable(self) -> None:
        if (count := sum(len(faces) * len(at) for _, faces, at in self._parts)) > MOST_TRIANGLES:
            raise InputError(
                f"The scene has {count:,} triangles, and a coloured mesh holds at most "
                f"{MOST_TRIANGLES:,}. Save a table by organ or plant, or light a smaller tile."
            )

    def corners(self) -> Floats:
        """(triangles, 3, 3), by part, then instance, then face."""
        self.require_drawable()
        placed = (
            (vertices @ at[:, :3, :3].transpose(0, 2, 1) + at[:, None, :3, 3])[:, faces]
            for vertices, faces, at in self._parts
        )
        return np.concatenate([np.empty((0, 3, 3)), *(each.reshape(-1, 3, 3) for each in placed)])

    def file_faces(self) -> NDArray[np.int32] | None:
        """`Mesh.file_face` of each triangle, if any mesh was cut out."""
        if self._file_faces is None:
            return None
        pairs = zip(self._file_faces, self._parts, strict=True)
        return np.concatenate([np.tile(numbers, len(at)) for numbers, (_, _, at) in pairs])


def sensor_squares(sensors: Sensors) -> tuple[Floats, NDArray[np.int64]]:
    """Two triangles for each sensor, wide enough for a grid of them to close up; and whose."""
    from scipy.spatial import KDTree

    places, side = np.unique(sensors.position, axis=0), _LONE_SIDE
    if len(places) > 1:
        side = min(float(np.median(KDTree(places).query(places, k=2)[0][:, 1])), _LARGEST_SIDE)
    level = np.cross((0, 0, 1), sensors.normal)
    level[np.linalg.norm(level, axis=1) < 1e-9] = (1, 0, 0)
    level /= np.linalg.norm(level, axis=1, keepdims=True)
    axes = np.stack([level, np.cross(sensors.normal, level)], axis=1)
    sides = np.maximum(side, np.sqrt(sensors.area))[:, None, None]
    corners = sensors.position[:, None] + sides * (_SQUARE @ axes)
    return corners.reshape(-1, 3, 3), np.arange(len(sensors)).repeat(2)
