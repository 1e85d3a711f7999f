"""Scenes: meshes, their materials and the ground."""

from collections.abc import Sequence

from lightcanopy import checks
from lightcanopy.bands import DEFAULT_BANDS, ByBand, as_band_names, as_fractions
from lightcanopy.errors import InputError
from lightcanopy.material import CLOVER_LEAF, Material, face_optics
from lightcanopy.mesh import Mesh
from lightcanopy.plausibility import warn_if_misplaced


class Part:
    """A mesh in a scene, as `Scene.add` returns it. Its `mesh` and `material` may be replaced."""

    __slots__ = ("_bands", "_material", "_mesh")

    def __init__(self, mesh: Mesh, material: Material, bands: tuple[str, ...]) -> None:
        self._bands = bands
        self.mesh = mesh
        self.material = material

    @property
    def mesh(self) -> Mesh:
        return self._mesh

    @mesh.setter
    def mesh(self, mesh: Mesh) -> None:
        checks.require_type(mesh, Mesh, "mesh", "Use read_mesh(path) or Mesh(vertices, faces).")
        self._mesh = mesh

    @property
    def material(self) -> Material:
        return self._material

    @material.setter
    def material(self, material: Material) -> None:
        cure = "Use Material(reflectance, transmittance)."
        checks.require_type(material, Material, "material", cure)
        if material is CLOVER_LEAF and (unknown := set(self._bands) - {"par", *DEFAULT_BANDS}):
            raise InputError(
                f"CLOVER_LEAF, the default material, has no value for the band {min(unknown)!r}. "
                "Give a Material that has: scene.add(mesh, Material(reflectance, transmittance))."
            )
        face_optics(material, self._bands)
        face_optics(material.back or material, self._bands)
        self._material = material

    def __repr__(self) -> str:
        return f"<Part: {self.mesh!r}, {self.material!r}>"


class Scene:
    """What light meets. It keeps its search tree between queries, and notices every edit.

    Args:
        bands: the names of the bands that are traced, in the order of the results.
        ground: the albedo of an endless Lambertian plane at z = 0, or None for no ground.
    """

    __slots__ = ("__weakref__", "_bands", "_ground", "_parts")

    def __init__(
        self, *, bands: Sequence[str] = DEFAULT_BANDS, ground: ByBand | None = 0.2
    ) -> None:
        self._bands = as_band_names(bands)
        self._parts: list[Part] = []
        self.ground = ground

    @property
    def bands(self) -> tuple[str, ...]:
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
    def parts(self) -> tuple[Part, ...]:
        """What was added, in that order."""
        return tuple(self._parts)

    def add(self, mesh: Mesh, material: Material = CLOVER_LEAF) -> Part:
        """Put `mesh` in the scene. Warns if it seems to be in the wrong unit or underground."""
        part = Part(mesh, material, self._bands)
        warn_if_misplaced(mesh, has_ground=self._ground is not None)
        self._parts.append(part)
        return part

    def remove(self, part: Part) -> None:
        """Take out something that `add` returned."""
        if part not in self._parts:
            raise InputError(f"{part!r} is not a part of this scene. Pass what add() returned.")
        self._parts.remove(part)

    def __copy__(self) -> "Scene":
        """A scene of the same meshes, whose parts can be changed without changing this one."""
        twin = Scene(bands=self.bands, ground=self.ground)
        twin._parts = [Part(part.mesh, part.material, self.bands) for part in self._parts]
        return twin

    def __repr__(self) -> str:
        return f"<Scene of {len(self._parts)} parts, bands={self.bands}, ground={self.ground}>"
