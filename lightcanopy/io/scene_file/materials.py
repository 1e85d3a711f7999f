"""The [materials] of a scene file, and which faces get them."""

from collections.abc import Mapping, Sequence

import numpy as np

from lightcanopy.errors import InputError
from lightcanopy.io.meshes.surfaces import Surfaces
from lightcanopy.io.scene_file import schema
from lightcanopy.io.scene_file.spectra import Spectra
from lightcanopy.io.scene_file.tables import as_entry, given
from lightcanopy.scene.material import CLOVER_LEAF, Material, face_optics
from lightcanopy.scene.mesh import Mesh, fitting_organs
from lightcanopy.util import checks
from lightcanopy.util.reading import naming

BUILT_IN = "clover_leaf"


class Materials:
    """A file's materials by name, with the built-in one."""

    def __init__(
        self, tables: Mapping[str, schema.Table], bands: Sequence[str], spectra: Spectra
    ) -> None:
        self._tables, self._bands, self._spectra = tables, bands, spectra
        self._made = {BUILT_IN: CLOVER_LEAF}
        self._used: set[str] = set()
        # Those without a back come first, because others may name them as theirs.
        for name in sorted(tables, key=lambda name: "back" in tables[name]):
            with naming(f"[materials.{name}]"):
                if name == BUILT_IN:
                    raise InputError("That is the name of the built-in leaf. Choose another.")
                self._made[name] = self._make(tables[name], name)

    def unused(self) -> list[str]:
        return [name for name in self._tables if name not in self._used]

    def surfaces(self, mesh: Mesh, entry: schema.Mesh) -> Surfaces:
        if entry.organ_materials is None:
            name = BUILT_IN if entry.material is None else entry.material
            return Surfaces(mesh, [self._named(name, "material")])
        rest = [] if entry.material is None else [entry.material]
        names = list(dict.fromkeys([*entry.organ_materials.values(), *rest]))
        if rest:
            self._named(rest[0], "material")
        with naming("organ_materials"):
            if mesh.organ is None:
                raise InputError("The mesh has no organ labels. Give it one material.")
            for pattern, name in entry.organ_materials.items():
                self._named(name, repr(pattern))
            labels, organ_of_face = np.unique(mesh.organ, return_inverse=True)
            chosen = _match(labels.astype(str).tolist(), entry.organ_materials, entry.material)
        choice = np.array([names.index(name) for name in chosen])[organ_of_face]
        return Surfaces(mesh, [self._made[name] for name in names], choice)

    def _named(self, name: str, key: str) -> Material:
        self._used.add(checks.as_choice(name, key, [*self._tables, BUILT_IN]))
        if name == BUILT_IN:
            with naming(f"{BUILT_IN}, the default material"):
                face_optics(CLOVER_LEAF, self._bands)
        return self._made[name]

    def _make(self, table: schema.Table, name: str | None) -> Material:
        entry = as_entry(self._spectra.filled_in(table), schema.Material)
        front = given(entry, but=["back"])
        face_optics(Material(**front), self._bands)  # so that its faults are not put on the back
        back = None
        if isinstance(entry.back, str):
            if "back" in self._tables.get(entry.back, ()):
                raise InputError(f"back is {entry.back!r}, which has a back of its own. Drop one.")
            back = self._named(entry.back, "back")
        elif entry.back is not None:
            with naming("back"):
                back = self._make(front | entry.back, None)
        return Material(**front, back=back, name=name)


def _match(labels: list[str], names: Mapping[str, str], rest: str | None) -> list[str]:
    """The material of each label: that of its own key, else of the first pattern that fits."""
    chosen = {label: names[label] for label in labels if label in names}
    for pattern in [key for key in names if key not in chosen]:
        chosen = dict.fromkeys(fitting_organs(labels, pattern), names[pattern]) | chosen
    if rest is not None:
        return [chosen.get(label, rest) for label in labels]
    if left := [label for label in labels if label not in chosen]:
        raise InputError(
            f"The organ {left[0]!r} has no material. Add it here, or give the mesh a material for "
            "all other organs."
        )
    return [chosen[label] for label in labels]
