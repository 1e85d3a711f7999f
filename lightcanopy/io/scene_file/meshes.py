"""One [[meshes]] entry of a scene file: its geometry, and where it stands."""

from pathlib import Path

from lightcanopy.canopies.example import example_plant
from lightcanopy.canopies.foliage import leaf_cloud
from lightcanopy.canopies.sowing import Sowing, sow_grid, sow_rows
from lightcanopy.errors import InputError
from lightcanopy.io.caribu.canopy import read_canopy, warn_if_buried
from lightcanopy.io.meshes.mesh_file import read_mesh
from lightcanopy.io.meshes.ops import read_plot
from lightcanopy.io.meshes.surfaces import Surfaces
from lightcanopy.io.scene_file import schema
from lightcanopy.io.scene_file.materials import Materials
from lightcanopy.io.scene_file.tables import as_entry, given, located, refuse_beside
from lightcanopy.scene.mesh import Mesh
from lightcanopy.scene.placement import Tile, as_tile, as_transforms
from lightcanopy.scene.scene import Scene
from lightcanopy.util import checks
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import naming, read_bytes

_SOURCES = ("file", "example", "leaf_cloud")
_FOR_TABLES = ("voxel", "columns", "skip", "sheet", "decimal")
_FOR_FILES = ("unit", "up", "organs", "cut_out", *_FOR_TABLES)


class MeshEntry:
    """It is read in two steps, because the scene's bands, ground and tile may depend on it.

    Attributes:
        place: where it is in the file.
        tile: that of its sowing, leaf cloud or OPS plot.
        soil: the ground that goes with Caribu's optics.
    """

    def __init__(self, table: schema.Table, index: int, folder: Path) -> None:
        self.place = f"[[meshes]] number {index + 1}"
        self.tile: Tile | None = None
        self.soil: dict[str, float] | None = None
        # Entries that are otherwise alike must not stand exactly in each other.
        self._seed = {"seed": index}
        self._at: Floats | None = None
        self._file: Path | None = None
        self._cloud: schema.LeafCloud | None = None
        self._canopy: Surfaces | None = None
        with naming(self.place):
            self.keys = as_entry(table, schema.Mesh)
            self._read_source(folder)
            self._read_places()

    def add_to(self, scene: Scene, materials: Materials) -> None:
        with naming(self.place):
            surfaces = self._canopy or materials.surfaces(self._mesh(scene.tile), self.keys)
            keep_order = self.keys.keep_order
            if keep_order is None:  # Rows run by part before instance, so many have no file order.
                keep_order = self._at is None or len(self._at) == 1
            surfaces.add_to(scene, keep_order=keep_order, at=self._at)
        if self._canopy and self._file and self._at is None and scene.ground is not None:
            warn_if_buried(surfaces.mesh, self._file)

    def _read_source(self, folder: Path) -> None:
        keys = self.keys
        sources = [key for key in _SOURCES if getattr(keys, key) is not None]
        if len(sources) != 1:
            found = " and ".join(sources) or "no geometry"
            raise InputError(f"It has {found}. Give one of: {', '.join(_SOURCES)}.")
        if keys.file is None:
            refuse_beside(keys, sources[0], *_FOR_FILES, "optics")
        else:
            self._file = located(keys.file, folder)
        if keys.leaf_cloud is not None:
            with naming("leaf_cloud"):
                self._cloud = as_entry(self._seed | keys.leaf_cloud, schema.LeafCloud)
                if self._cloud.tile is not None and keys.at is None:
                    self.tile = as_tile(self._cloud.tile)
        if self._file and self._file.suffix.lower() == ".ops" and keys.at is None:
            with naming(self._file):
                self.tile = read_plot(read_bytes(self._file), self._file.parent).tile
        if self._file and keys.optics is not None:
            refuse_beside(keys, "optics", "material", "organ_materials", "organs", *_FOR_TABLES)
            files = {band: located(name, folder) for band, name in keys.optics.items()}
            self._canopy, self.soil = read_canopy(self._file, files, unit=self.unit, up=keys.up)

    def _read_places(self) -> None:
        if isinstance(self.keys.at, dict):
            with naming("at"):
                sowing = _sow(as_entry(self._seed | self.keys.at, schema.Sowing))
            self._at, self.tile = sowing.at, sowing.tile
            if self._cloud and self._cloud.tile is None:
                raise InputError("A leaf_cloud that is sown needs its own tile: that of one plant.")
        elif self.keys.at == []:
            raise InputError("at is empty. Give a place, or remove it to leave the mesh as it is.")
        elif self.keys.at is not None:
            self._at = as_transforms(self.keys.at)

    @property
    def unit(self) -> str:
        return "m" if self.keys.unit is None else self.keys.unit

    def _mesh(self, tile: Tile | None) -> Mesh:
        if self._file:
            options = {key: value for key, value in given(self.keys).items() if key in _FOR_FILES}
            return read_mesh(self._file, **options)
        if self._cloud:
            with naming("leaf_cloud"):
                rectangle = tile if self._cloud.tile is None else self._cloud.tile
                if rectangle is None:
                    raise InputError("It needs a rectangle. Give it, or the whole scene, a tile.")
                return leaf_cloud(tile=rectangle, **given(self._cloud, but=["tile"]))
        checks.as_choice(self.keys.example, "example", ["plant"])
        return example_plant()


def _sow(entry: schema.Sowing) -> Sowing:
    if entry.row_spacing is not None:
        return sow_rows(**given(entry))
    if entry.along is not None:
        raise InputError("along is for rows. Give row_spacing, or remove it for a square grid.")
    return sow_grid(**given(entry))
