"""What a rule is given: many modules of one kind, as arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from plantmodels.lsystem.lineage import Random, derive, salt
from plantmodels.lsystem.modules import Column, ModelError, field_of
from plantmodels.lsystem.word import BIRTHS, Table

if TYPE_CHECKING:
    from plantmodels.lsystem.system import Signal


DRAWING = "drawing"


def random_for(table: Table, rows: Column | slice, occasion: tuple[object, ...]) -> Random:
    """Numbers that change with each brood of a module, except in drawings, which would twitch."""
    keys = table.columns["key"][rows]
    if DRAWING not in occasion:
        keys = derive(keys, table.columns[BIRTHS][rows])
    return Random(keys, salt(*occasion))


@dataclass(frozen=True)
class Moment:
    """What all the batches of one pass over a word share."""

    time: float
    signal_values: Callable[["Signal", Table], Column]
    """A signal's value at each row of one of the word's tables."""


class Batch:
    """Modules of one kind. Each parameter is a read-only array, with a value for each module.

    So are `plant`, the id of its plant, and `key`, a 64-bit integer that only that module has.
    """

    def __init__(
        self, table: Table, rows: Column | slice, moment: Moment, occasion: tuple[object, ...] = ()
    ) -> None:
        vars(self).update(_table=table, _rows=rows, _moment=moment, _occasion=occasion)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name == "random":
            value: Any = random_for(self._table, self._rows, self._occasion)
        else:
            if name not in ("key", "plant"):
                field_of(self._table.kind, name)
            value = self._table.columns[name][self._rows]
            value.flags.writeable = False
        vars(self)[name] = value
        return value

    def __setattr__(self, name: str, value: object) -> None:
        raise ModelError(f"Modules cannot be changed in place. Return module.but({name}=...).")

    def __len__(self) -> int:
        return len(self._table if isinstance(self._rows, slice) else self._rows)

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} {self._table.kind.__name__}>"

    @property
    def time(self) -> float:
        """The stand's time. For a production, that is the start of the step."""
        time: float = self._moment.time
        return time

    def but(self, **changes: Any) -> "Continued":
        """In a successor: these same modules, with some parameters changed."""
        for name in changes:
            field_of(self._table.kind, name)
        return Continued(self, changes)


@dataclass(frozen=True)
class Continued:
    batch: Batch
    changes: dict[str, Any]
