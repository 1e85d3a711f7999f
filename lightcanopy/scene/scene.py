"""Scenes: meshes, their materials and the ground."""

import copy
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from lightcanopy.errors import InputError
from lightcanopy.scene.foreign import as_mesh
from lightcanopy.scene.material import CLOVER_LEAF, Material, face_optics
from lightcanopy.scene.mesh import Mesh
from lightcanopy.scene.placement import Tile, as_tile, as_transforms
from lightcanopy.scene.plausibility import warn_if_misplaced
from lightcanopy.spectra.bands import DEFAULT_BANDS, ByBand, as_band_names, as_fractions
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats


class Part:
    """A mesh in a scene, as `Scene.add` returns it. Each of its attributes may be replaced."""

    __slots__ = ("_at", "_bands", "_material", "_mesh")

    def __init__(
        self, mesh: Mesh, material: Material, bands: tuple[str, ...], at: ArrayLike | None = None
    ) -> None:
        self._bands = bands
        self.mesh = mesh
        self.material = material
        self.at = at

    @property
    def mesh(self) -> Mesh:
        """The mesh that this part puts in the scene."""
        return self._mesh

    @mesh.setter
    def mesh(self, mesh: Mesh | Any) -> None:
        self._mesh = as_mesh(mesh)

    @property
    def material(self) -> Material:
        """The material of all the mesh's triangles."""
        return self._material

    @material.setter
    def material(self, material: Material) -> None:
        cure = "Use Material(reflectance, transmittance)."
        checks.require_type(material, Material, "material", cure)
        unknown = [band for band in self._bands if band.lower() not in ("par", *DEFAULT_BANDS)]
        if material is CLOVER_LEAF and unknown:
            raise InputError(
                f"CLOVER_LEAF, the default material, has no value for the band {min(unknown)!r}. "
                "Give a Material that has: scene.add(mesh, Material(reflectance, transmittance))."
            )
        face_optics(material, self._bands)
        face_optics(material.back or material, self._bands)
        self._material = material

    @property
    def at(self) -> Floats | None:
        """The transforms, with shape (instances, 4, 4), or None if the mesh stands as it is."""
        return None if self._at is None else checks.frozen(self._at)

    @at.setter
    def at(self, at: ArrayLike | None) -> None:
        self._at = None if at is None else as_transforms(at)

    def __repr__(self) -> str:
        places = "" if self.at is None else f" at {len(self.at):,} places"
        return f"<Part: {self.mesh!r}{places}, {self.material!r}>"


def placement_of(part: Part) -> Floats | None:
    """The part's own transforms: another array whenever they have been replaced."""
    return part._at


class Scene:
    """The meshes and the ground that light meets.

    A scene keeps its search tree between queries, and notices every edit.

    Args:
        bands: The names of the bands that are traced, in the order of the results.
        ground: The albedo of an endless Lambertian plane at z = 0, or None for no ground.
        tile: The rectangle (xmin, ymin, xmax, ymax), in metres, whose sides are the steps by which
            the scene repeats for ever. Triangles may cross it or lie outside it.
    """

    __slots__ = ("__weakref__", "_bands", "_ground", "_parts", "_tile")

    def __init__(
        self,
        *,
        bands: Sequence[str] = DEFAULT_BANDS,
        ground: ByBand | None = 0.2,
        tile: ArrayLike | None = None,
    ) -> None:
        self._bands = as_band_names(bands)
        self._parts: list[Part] = []
        self.ground = ground
        self.tile = tile

    @property
    def bands(self) -> tuple[str, ...]:
        """The names of the bands that are traced, in the order of the results."""
        return self._bands

    @property
    def ground(self) -> ByBand | None:
        """The ground's albedo, or None. It may be replaced."""
        return None if self._ground is None else self._ground.as_given()

    @ground.setter
    def ground(self, albedo: ByBand | None) -> None:
        ground = None if albedo is None else as_fractions(albedo, "ground")
        if ground is not None:
            ground.resolve(self._bands)
        self._ground = ground

    @property
    def tile(self) -> Tile | None:
        """The repeated rectangle (xmin, ymin, xmax, ymax), or None. It may be replaced."""
        return self._tile

    @tile.setter
    def tile(self, tile: ArrayLike | None) -> None:
        self._tile = None if tile is None else as_tile(tile)

    @property
    def parts(self) -> tuple[Part, ...]:
        """The parts of the scene, in the order in which they were added."""
        return tuple(self._parts)

    def add(
        self, mesh: Mesh | Any, material: Material = CLOVER_LEAF, *, at: ArrayLike | None = None
    ) -> Part:
        """Put `mesh` in the scene, and warn if it seems to be in the wrong unit or underground.

        `mesh` may also be a trimesh mesh or scene, triangles with shape (n, 3, 3), a stand's
        drawing, or a mapping from organ labels to triangles, as Caribu has. These are copied.

        `at` places copies of the mesh, called instances, which share memory. Give offsets with
        shape (instances, 3), or transforms with shape (instances, 4, 4).
        """
        part = Part(mesh, material, self._bands, at)
        warn_if_misplaced(part.mesh, part.at, has_ground=self._ground is not None)
        self._parts.append(part)
        return part

    def remove(self, part: Part) -> None:
        """Take out a part that `add` returned."""
        if part not in self._parts:
            raise InputError(f"{part!r} is not a part of this scene. Pass what add() returned.")
        self._parts.remove(part)

    def __copy__(self) -> "Scene":
        """A scene of the same meshes, whose parts can be changed without changing this one."""
        twin = Scene(bands=self.bands, ground=self.ground, tile=self.tile)
        twin._parts = [copy.copy(part) for part in self._parts]
        return twin

    def __repr__(self) -> str:
        tile = f", tile={self.tile}" if self.tile else ""
        return f"<Scene of {len(self.parts)} parts, bands={self.bands}, ground={self.ground}{tile}>"
