"""A stand: plants that grow together by one L-system."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from lightcanopy.bridge.messages import Bye, Connection
from lightcanopy.errors import InputError, suggest
from plantmodels.lsystem import structure
from plantmodels.lsystem.batch import Batch
from plantmodels.lsystem.drawing import Geometry, draw
from plantmodels.lsystem.exchange import Exchange
from plantmodels.lsystem.lineage import derive, salt
from plantmodels.lsystem.matching import Match, Matcher
from plantmodels.lsystem.modules import LIT, Column, Located, ModelError, Sensor, require_kind
from plantmodels.lsystem.rewriting import pruned, rewrite
from plantmodels.lsystem.system import LSystem, Rules, Seed
from plantmodels.lsystem.word import Kind, Table, Word, assemble

_MOST_DECOMPOSITIONS = 200


class Stand:
    """Plants that grow by `model`. A step that fails leaves them as they were.

    Args:
        model: The rules.
        position: The plants' positions in metres, with shape (plants, 3).
        azimuth: Each plant's heading after `Elevation(0)`, in degrees clockwise from north.
        plant: A whole number that names each plant, and with `seed` picks all its random
            numbers. The default is its index.
        light: Where to send the plants after each step, such as a `lightcanopy.Canopy`.
        max_modules: Growth past this size is an error, as is drawing 20 times as many triangles.
    """

    def __init__(
        self,
        model: LSystem,
        position: ArrayLike = (0, 0, 0),
        *,
        azimuth: ArrayLike = 0,
        plant: ArrayLike | None = None,
        seed: int = 0,
        light: Connection | None = None,
        max_modules: int = 5_000_000,
    ) -> None:
        if not isinstance(model, LSystem) or Seed not in model._decompositions:
            raise ModelError("A Stand needs an LSystem with a function marked @model.axiom.")
        for name, number in (("seed", seed), ("max_modules", max_modules)):
            if not isinstance(number, numbers.Integral) or number < 0:
                raise InputError(f"{name} is {number!r}. Give a whole number, 0 or more.")
        self._model, self._max_modules = model, min(max_modules, 2**28)
        self._plants, ids = _as_plants(position, azimuth, plant)
        self._table = model.tables[0] if model.tables else None
        self._steps = 0
        self._word: Word
        self._geometry: Geometry | None
        self._removed: dict[Kind, Table] = {}
        self._exchange = None if light is None else Exchange(light, model.name)
        try:
            self._settle(_sown(ids, int(seed)), [], 0)
        except BaseException:
            self.close()
            raise

    @property
    def time(self) -> float:
        """The time that has passed, in the model's own unit."""
        return self._time_at(self._steps)

    @property
    def steps(self) -> int:
        """The number of steps that have been taken."""
        return self._steps

    @property
    def table(self) -> str | None:
        """The table of productions in force. Set it to switch."""
        return self._table

    @table.setter
    def table(self, name: str) -> None:
        if name not in self._model.tables:
            raise ModelError(
                f"The model has no table {name!r}. {suggest(name, self._model.tables)}"
            )
        self._table = name

    def step(self, count: int = 1) -> None:
        """Apply the productions, then the decompositions; then read the sensors that are due."""
        for _ in range(count):
            matches = self._matches(self._word, self._model._productions, self._steps, "produce")
            self._settle(*self._rewrite(self._word, matches), self._steps + 1)

    def prune(self, keys: ArrayLike) -> None:
        """Remove the modules that have these keys, and all that follows each in its branch."""
        wanted, word = as_keys(keys), self._word
        if not len(wanted):
            return
        own = np.concatenate([table.columns["key"] for table in word.tables.values()])
        if len(unknown := np.setdiff1d(wanted, own)):
            raise InputError(f"No module has the key {unknown[0]}. It may have been removed.")
        places = np.concatenate([word.places[kind] for kind in word.tables])[np.isin(own, wanted)]
        self._word, removed = pruned(word, places, self._model._remember)
        self._geometry = None
        self._keep(removed)

    def draw(self) -> Geometry:
        """Draw the plants as triangles, as they were when their sensors were last read."""
        if self._geometry is None:
            _, self._geometry, _ = self._draw(self._word, self._steps)
        return self._geometry

    def modules(self, kind: Kind, *, removed: bool = False) -> Batch:
        """Return the modules of a kind, oldest first, or with `removed` those that have gone."""
        require_kind(kind, "kind")
        table = self._word.tables.get(kind, Table.empty(kind))
        if removed:
            if kind not in self._model._remember:
                raise ModelError(f"Write LSystem(remember=[{kind.__name__}]) to keep removed ones.")
            table = self._removed.get(kind, Table.empty(kind))
        moment = self._matcher(self._word, self._steps).moment
        return Batch(table, slice(None), moment, ("modules",))

    def close(self) -> None:
        """Say goodbye to the light, which can then serve another stand."""
        if self._exchange is not None:
            self._exchange.connection.send(Bye())
            self._exchange = None

    def __len__(self) -> int:
        """The number of modules."""
        return self._word.module_count()

    def __str__(self) -> str:
        """The start of the word, without parameters, and a line for each plant."""
        names = {structure.OPEN: "[", structure.CLOSE: "]", structure.PLANT: "\n"}
        names |= {number: f" {kind.__name__} " for kind, number in self._word.numbers.items()}
        text = "".join(names[kind] for kind in self._word.kinds[:10_000].tolist())
        text = text.replace("]\n", "\n") + " ... " * (len(self._word.kinds) > 10_000)
        lines = [" ".join(line.split()) for line in text.removesuffix("]").split("\n")[1:]]
        return "\n".join(lines).replace("[ ", "[").replace(" ]", "]")

    def _time_at(self, steps: int) -> float:
        return float(f"{steps * self._model.dt:.12g}")  # 3 steps of 0.1 are 0.3

    def _matcher(self, word: Word, steps: int) -> Matcher:
        unlit = self._exchange.unlit if self._exchange else frozenset()
        return Matcher(word, self._model._ignore, steps, self._time_at(steps), unlit)

    def _matches(
        self, word: Word, rules: Rules, steps: int, occasion: str, round_: int = 0
    ) -> list[Match]:
        matcher = self._matcher(word, steps)
        return [
            match
            for kind, table in word.tables.items()
            if kind in rules
            for match in matcher.matches(
                [rule for rule in rules[kind] if rule.table in (None, self._table)],
                table,
                occasion,
                round_,
            )
        ]

    def _rewrite(self, word: Word, matches: list[Match]) -> tuple[Word, list[Table]]:
        return rewrite(word, matches, self._model._remember, self._max_modules)

    def _settle(self, word: Word, removed: list[Table], steps: int) -> None:
        """Decompose `word`, light it, and only then make it the stand's."""
        passes = 0
        while matches := self._matches(
            word, self._model._decompositions, steps, "decompose", passes
        ):
            if (passes := passes + 1) > _MOST_DECOMPOSITIONS:
                raise ModelError(
                    f"{matches[0].rule} still matches after {_MOST_DECOMPOSITIONS} decompositions "
                    "in one step. Give it a condition that ends them."
                )
            word, gone = self._rewrite(word, matches)
            removed += gone
        geometry = None
        if self._exchange is not None:
            word, geometry, frames = self._draw(word, steps)
            matcher = self._matcher(word, steps)
            word = self._exchange.read_light(matcher, self._model._readings, geometry, frames)
        elif lit := [kind for kind in word.tables if issubclass(kind, LIT)]:
            base = "a Sensor" if issubclass(lit[0], Sensor) else "an Absorber"
            raise ModelError(
                f"{lit[0].__name__} is {base}, but the stand has no light. Give it one: "
                "Stand(model, light=lightcanopy.Canopy(sky))."
            )
        elif any(issubclass(kind, Located) for kind in word.tables):
            word, geometry, _ = self._draw(word, steps)
        self._word, self._geometry, self._steps = word, geometry, steps
        self._keep(removed)

    def _keep(self, removed: list[Table]) -> None:
        for table in removed:
            earlier = self._removed.get(table.kind)
            self._removed[table.kind] = table if earlier is None else earlier.followed_by([table])

    def _draw(self, word: Word, steps: int) -> tuple[Word, Geometry, dict[Kind, Column]]:
        matcher = self._matcher(word, steps)
        geometry, frames = draw(matcher, self._model._drawings, self._plants, self._max_modules)
        located = [
            Table(kind, {**word.tables[kind].columns, **dict(zip("xyz", frame.T, strict=False))})
            for kind, frame in frames.items()
        ]
        return word.with_tables(located), geometry, frames


def as_keys(keys: ArrayLike) -> Column:
    array = np.ravel(keys)
    if array.size and array.dtype.kind != "i":  # as a float, a key has lost its last digits
        raise InputError(f"keys holds {array[0]!r}. Give whole numbers, such as modules(Leaf).key.")
    return array.astype(np.int64)


def _as_plants(
    position: ArrayLike, azimuth: ArrayLike, plant: ArrayLike | None
) -> tuple[Column, Column]:
    """A row of x, y, z and azimuth for each plant, and its id."""
    try:
        places = np.array(position, float, ndmin=2)
        plants = np.column_stack([places, np.broadcast_to(np.array(azimuth, float), len(places))])
    except (TypeError, ValueError):
        plants = np.zeros((0, 0))
    if plants.shape[1:] != (4,) or not np.isfinite(plants).all():
        raise InputError(
            "Give a finite x, y, z for each plant, and one azimuth for each or for all."
        )
    ids = np.arange(len(plants)) if plant is None else np.array(plant, ndmin=1)
    if ids.dtype.kind not in "iu" or ids.shape != (len(plants),) or len(set(ids)) < len(ids):
        raise InputError(
            f"plant is {plant!r}. Give each of the {len(plants)} its own whole number."
        )
    return np.ascontiguousarray(plants), ids.astype(np.int64)


def _sown(ids: Column, seed: int) -> Word:
    pattern = np.array([structure.PLANT, structure.FIRST_MODULE, structure.CLOSE], np.int32)
    keys = derive(np.full(len(ids), salt("seed", seed), np.int64), ids)
    rows = np.repeat(np.arange(len(ids), dtype=np.int32), len(pattern))
    return assemble(np.tile(pattern, len(ids)), rows, {Seed: Table.of(Seed, {}, keys, ids)})[0]
