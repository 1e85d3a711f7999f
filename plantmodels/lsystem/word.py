"""The state of a stand: a bracketed word, and a table of parameters for each kind of module.

Neither is ever changed in place. A step makes new ones that share what it left alone, so a step
that fails leaves the stand as it was.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from plantmodels.lsystem import structure
from plantmodels.lsystem.modules import Column, Module, all_true

Kind = type[Module]

BIRTHS = "_births"
"""The column that counts how often a module has had offspring, whose keys depend on it."""
BORN = "_born"
"""The column of the step that made it."""


@dataclass(frozen=True)
class Table:
    """A column for each parameter of one kind, and for `key`, `plant`, BIRTHS and BORN."""

    kind: Kind
    columns: Mapping[str, Column]

    @classmethod
    def of(
        cls, kind: Kind, values: Mapping[str, Column], key: Column, plant: Column, born: int = 0
    ) -> Self:
        """`values` are one number, or one for each key. The arrays are shared."""
        columns = {**values, "key": key, "plant": plant, BIRTHS: np.array(0), BORN: np.array(born)}
        return cls(kind, {n: c if c.ndim else c.repeat(len(key)) for n, c in columns.items()})

    @classmethod
    def empty(cls, kind: Kind) -> Self:
        values: dict[str, Column] = {
            name: np.zeros(0, field.dtype) for name, field in kind._fields.items()
        }
        return cls.of(kind, values, np.zeros(0, np.int64), np.zeros(0, np.int64))

    def __len__(self) -> int:
        return len(self.columns["key"])

    def select(self, rows: Column) -> "Table":
        return Table(self.kind, {name: column.take(rows) for name, column in self.columns.items()})

    def followed_by(self, others: list["Table"]) -> "Table":
        tables = [self, *others]
        joined = {n: np.concatenate([each.columns[n] for each in tables]) for n in self.columns}
        return Table(self.kind, joined)

    def with_changes(self, changes: list[tuple[Column | slice, Mapping[str, Column]]]) -> "Table":
        """A table in which each (rows, values by name) of `changes` has been written."""
        names = {name for _, values in changes for name in values}
        fresh = {name: self.columns[name].copy() for name in names}
        for rows, values in changes:
            for name, value in values.items():
                fresh[name][rows] = value
        return Table(self.kind, {**self.columns, **fresh})


@dataclass(frozen=True)
class Word:
    kinds: Column
    """For each entry: a bracket of `structure`, or the number of its kind."""
    rows: Column
    """For each entry: its row in its kind's table, or the index of the plant that it opens."""
    tables: Mapping[Kind, Table]
    """In the order of their numbers."""
    places: Mapping[Kind, Column]
    """For each row of each table: its entry."""

    @cached_property
    def numbers(self) -> dict[Kind, int]:
        return number_kinds(self.tables)

    @cached_property
    def brackets(self) -> tuple[Column, int]:
        """Each bracket's partner, and the deepest nesting."""
        partner = np.empty(len(self.kinds), np.int32)
        return partner, structure.pair_brackets(self.kinds, partner)

    def module_count(self) -> int:
        return sum(map(len, self.tables.values()))

    def with_tables(self, changed: list[Table]) -> "Word":
        """The same structure with other values."""
        tables = {**self.tables, **{table.kind: table for table in changed}}
        word = Word(self.kinds, self.rows, tables, self.places)
        if "brackets" in vars(self):
            vars(word)["brackets"] = self.brackets
        return word


def number_kinds(tables: Mapping[Kind, Table]) -> dict[Kind, int]:
    return {kind: number for number, kind in enumerate(tables, structure.FIRST_MODULE)}


def assemble(
    kinds: Column, rows: Column, tables: Mapping[Kind, Table], remember: tuple[Kind, ...] = ()
) -> tuple[Word, list[Table]]:
    """A word without the rows that no entry uses, and those rows for the kinds to `remember`."""
    offsets = np.cumsum([0] * (structure.FIRST_MODULE + 1) + [*map(len, tables.values())])
    found = np.full(offsets[-1], -1, np.int32)
    structure.locate(kinds, rows, offsets, found)
    kept, places, removed = dict(tables), {}, []
    for kind, number in number_kinds(tables).items():
        places[kind] = found[offsets[number] : offsets[number + 1]]
        if not all_true(alive := places[kind] >= 0):
            if kind in remember:
                removed.append(tables[kind].select((~alive).nonzero()[0]))
            survivors = alive.nonzero()[0]
            kept[kind], places[kind] = tables[kind].select(survivors), places[kind][survivors]
            rows[places[kind]] = np.arange(len(survivors))
    return Word(kinds, rows, kept, places), removed
