"""Groups of a scene's triangles, for totals by organ, plant or material."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lightcanopy.errors import InputError
from lightcanopy.scene.layout import Ints, Layout, Shape, Summed, numbered
from lightcanopy.util import checks, memory
from lightcanopy.util.checks import Floats

KEYS = ("triangle", "organ", "plant", "instance", "part", "material")

Columns = dict[str, NDArray[Any]]

Measure = Callable[[Shape, Summed], Floats]
"""Something that adds up over triangles, such as `Layout.areas`."""


def listed(keys: object) -> list[object]:
    """One key, or several."""
    return list(keys) if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]


def as_keys(value: object, name: str) -> tuple[str, ...]:
    keys = tuple(dict.fromkeys(checks.as_choice(key, name, KEYS) for key in listed(value)))
    if not keys or ("triangle" in keys and len(keys) > 1):
        raise InputError(f"{name} is {keys}. Give 'triangle' alone, or any of {KEYS[1:]}.")
    return keys


def group(layout: Layout, keys: tuple[str, ...]) -> "Grouping":
    return Triangles(layout) if keys == ("triangle",) else Groups(layout, keys)


class Triangles:
    """Every row on its own."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.count = layout.rows
        if layout.rows > layout.stored_faces:  # Instances share memory, but their rows cannot.
            memory.require(
                layout.rows * (200 + 100 * layout.bands),
                f"A row for each of {layout.rows:,} triangles",
                'Group them, as with by="plant" or by="organ" (--by plant), or sow fewer plants.',
            )

    def of(self, rows: Ints) -> Ints:
        return rows

    def total(self, measure: Measure) -> Floats:
        total = np.empty(self.count)
        for shape in self._layout.shapes:
            rows = self._layout.first_row[shape.plants, None] + np.arange(len(shape.organ))
            total[rows] = measure(shape, lambda values: values)
        return total

    def labels(self) -> Columns:
        layout, rows = self._layout, np.arange(self.count)
        plant, organs = layout.plants_of(rows), Groups(layout, ("organ",))
        return {
            "part": layout.part[plant],
            "instance": layout.instance[plant],
            "face": rows - layout.first_row[plant],
            "organ": organs.labels()["organ"][organs.of(rows)],
        }


class Groups:
    """Rows that agree in every one of some keys, in the order in which they first appear.

    Plants of one mesh that agree in the keys form a family. Each family has a member for each of
    the mesh's organs, or only one, and members that agree in the keys form a group.
    """

    def __init__(self, layout: Layout, keys: tuple[str, ...]) -> None:
        self._layout, self._keys = layout, keys
        self._by_plant = {
            "plant": np.arange(len(layout.part)),
            "instance": layout.instance,
            "part": layout.part,
            "material": layout.material,
        }
        kin = np.zeros(len(layout.part), dtype=np.int64)
        for key in self._by_plant.keys() & set(keys):
            kin, _ = numbered(
                kin * (len(kin) + layout.part.max(initial=0) + 1) + self._by_plant[key]
            )
        family, _ = numbered(kin * len(layout.shapes) + layout.shape)
        _, founder = np.unique(family, return_index=True)

        by_organ = "organ" in keys
        self._kinds = [shape.organ * by_organ for shape in layout.shapes]
        self._all_kinds = np.concatenate([np.empty(0, np.int64), *self._kinds])
        labels = [shape.labels[: None if by_organ else 1] for shape in layout.shapes]
        organ, self._organs = numbered(_joined(labels))
        sizes = np.array([len(each) for each in labels], dtype=np.int64)
        members = sizes[layout.shape[founder]]
        first_member = np.cumsum(members) - members
        plant = np.repeat(founder, members)
        kind = np.arange(len(plant)) - np.repeat(first_member, members)
        organ = organ[(np.cumsum(sizes) - sizes)[layout.shape[plant]] + kind] * by_organ

        self._first_member = first_member[family]
        self._group, _ = numbered(kin[plant] * len(self._organs) + organ)
        _, first = np.unique(self._group, return_index=True)
        self._plant, self._organ = plant[first], organ[first]
        self.count = len(first)

    def of(self, rows: Ints) -> Ints:
        layout = self._layout
        plant = layout.plants_of(rows)
        kind = self._all_kinds[layout.first_face[plant] + rows - layout.first_row[plant]]
        groups: Ints = self._group[self._first_member[plant] + kind]
        return groups

    def tables(self) -> dict[str, Ints]:
        """What `of` looks things up in."""
        return {
            "first_row": self._layout.first_row,
            "first_face": self._layout.first_face,
            "kinds": self._all_kinds,
            "first_member": self._first_member,
            "groups": self._group,
        }

    def total(self, measure: Measure) -> Floats:
        total = np.zeros(self.count)
        for shape, kinds in zip(self._layout.shapes, self._kinds, strict=True):
            if len(kinds):
                own = measure(shape, _summing(kinds))
                members = self._first_member[shape.plants, None] + np.arange(own.shape[1])
                np.add.at(total, self._group[members], own)
        return total

    def labels(self) -> Columns:
        columns = {key: numbers[self._plant] for key, numbers in self._by_plant.items()}
        materials = _joined([np.array([label]) for label in self._layout.material_labels])
        columns["material"] = materials[columns["material"]]
        columns["organ"] = self._organs[self._organ]
        return {key: columns[key] for key in self._keys}


Grouping = Triangles | Groups


def _summing(kinds: Ints) -> Summed:
    order = np.argsort(kinds, kind="stable")
    starts = np.flatnonzero(np.diff(kinds[order], prepend=-1))
    return lambda values: np.add.reduceat(values[:, order], starts, axis=1)


def _joined(labels: list[NDArray[Any]]) -> NDArray[Any]:
    """One array of labels, in which numbers have not been turned into text."""
    labels = [each for each in labels if len(each)] or [np.empty(0, dtype=np.int64)]
    mixed = len({each.dtype.kind for each in labels}) > 1
    return np.concatenate(labels, dtype=object if mixed else None)
