"""What a rule is given: many modules of one kind, as arrays."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from plantmodels.lsystem.lineage import Random, derive, salt
from plantmodels.lsystem.modules import Absorber, Column, ModelError, Sensor, field_of, snapshot
from plantmodels.lsystem.word import BIRTHS, BORN, Kind, Table, Word

DRAWING = "drawing"


class Flow(Protocol):
    """A signal, as a pass over a word sees it."""

    @property
    def _sources(self) -> Mapping[Kind, Sequence[Any]]: ...
    def _spread(self, word: Word, values: Column) -> None: ...


class Moment(NamedTuple):
    """What all the batches of one pass over a word share."""

    steps: int
    time: float
    unlit: frozenset[str]
    """The readings that the light's bands cannot give."""
    signal_values: Callable[[Flow, Table], Column]
    """A signal's value at each row of one of the word's tables."""

    def random(self, table: Table, rows: Column | slice, occasion: tuple[object, ...]) -> Random:
        """Numbers that change with a module's age and broods, but hold still in a drawing."""
        keys = table.columns["key"][rows]
        if DRAWING not in occasion:
            age = self.steps - table.columns[BORN][rows]
            keys = derive(derive(keys, table.columns[BIRTHS][rows]), age)
        return Random(keys, salt(*occasion))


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
            value: Any = self._moment.random(self._table, self._rows, self._occasion)
        else:
            if name not in ("key", "plant"):
                field_of(self._table.kind, name)
            receiver = Absorber if name == "absorbed_par" else Sensor
            if name in self._moment.unlit and issubclass(self._table.kind, receiver):
                raise ModelError(f"The light has no band that gives {name}. See Scene(bands=...).")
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
        """Return these same modules with some parameters changed, for use in a successor."""
        for name in changes:
            field_of(self._table.kind, name)
        return Continued(self, {name: snapshot(value) for name, value in changes.items()})


@dataclass(frozen=True)
class Continued:
    batch: Batch
    changes: dict[str, Any]
