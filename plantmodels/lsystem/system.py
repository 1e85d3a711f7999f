"""An L-system: the rules of a model, and the decorators that declare them."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import UnionType
from typing import Any, Literal, TypeVar

import numpy as np

from lightcanopy.errors import suggest
from plantmodels.lsystem import structure
from plantmodels.lsystem.batch import Batch
from plantmodels.lsystem.modules import LIT, Column, ModelError, Module, require_kind
from plantmodels.lsystem.word import Kind, Word

Function = TypeVar("Function", bound=Callable[..., Any])
Kinds = Kind | UnionType
"""A kind, or several as `A | B`."""
Context = Any
"""A kind, or a tuple of kinds in the order of the word. On the right, a list is a branch."""
Condition = Callable[..., Any] | None

_COMBINATIONS = {
    "sum": (structure.SUM, 0.0),
    "product": (structure.PRODUCT, 1.0),
    "max": (structure.MAX, -math.inf),
    "min": (structure.MIN, math.inf),
    "nearest": (structure.NEAREST, math.nan),
}


class Seed(Module):
    """What the axiom is the decomposition of."""


@dataclass(frozen=True)
class Rule:
    body: Callable[..., Any]
    kind: Kind
    left: tuple[Kind, ...]
    right: tuple[Any, ...]
    when: Condition
    chance: float | Callable[..., Any] | None
    table: str | None
    identity: tuple[str, int]
    """Picks its random numbers: its name, and how many before it have that name."""

    @cached_property
    def pattern(self) -> object:
        """Equal for the rules that have the same predecessor and context."""
        return self.left, self.kind, _with_tuples(self.right)

    def __str__(self) -> str:
        code = getattr(self.body, "__code__", None)
        where = f" ({Path(code.co_filename).name}, line {code.co_firstlineno})" if code else ""
        return f"Rule {self.identity[0]!r}{where}"

    def check(self, tables: Sequence[str]) -> None:
        with self.blamed():
            for each in (*self.left, *kinds_in(self.right)):
                require_kind(each, "A context")
            if self.when is not None and not callable(self.when):
                raise ModelError("when must be a function, such as lambda a: a.age > 1.")
            if self.table is not None and self.table not in tables:
                choices = suggest(self.table, tables)
                raise ModelError(f"LSystem(tables=...) has no {self.table!r}. {choices}")

    def blamed(self) -> "_Blame":
        """Whatever goes wrong inside is reported as this rule's fault."""
        return _Blame(self)


class _Blame:
    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._quiet = np.errstate(all="ignore")  # the results are checked instead

    def __enter__(self) -> None:
        self._quiet.__enter__()

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        self._quiet.__exit__(kind, error, traceback)
        if not isinstance(error, Exception) or isinstance(error, MemoryError):
            return
        cause = str(error)
        if "truth value of an" in cause:
            cause = (
                "Parameters are arrays. Write when= or np.where for `if`, & for `and`, | for `or`."
            )
        elif "read-only" in cause:
            cause = "Parameters cannot be changed in place. Return module.but(name=...)."
        elif not isinstance(error, ModelError):
            cause = f"{type(error).__name__}: {cause}"
        raise ModelError(f"{self._rule}: {cause}") from error


class Rules(dict[Kind, list[Rule]]):
    """Rules by their predecessor. For each module, the first that matches is the one applied."""

    def adder(
        self,
        kind: Kinds,
        left: Context = (),
        right: Context = (),
        when: Condition = None,
        chance: float | Callable[..., Any] | None = None,
        table: str | None = None,
        tables: Sequence[str] = (),
    ) -> Callable[[Function], Function]:
        contexts = tuple(each if isinstance(each, tuple) else (each,) for each in (left, right))

        def add(body: Function) -> Function:
            name = getattr(body, "__name__", type(body).__name__)
            for one, (before, after) in _alternatives((kind, contexts)):
                require_kind(one, "A rule's predecessor")
                namesakes = sum(rule.identity[0] == name for rule in self.get(one, []))
                rule = Rule(body, one, before, after, when, chance, table, (name, namesakes))
                rule.check(tables)
                self.setdefault(one, []).append(rule)
            return body

        return add


def _alternatives(pattern: Any) -> list[Any]:
    """Every pattern that `A | B`, anywhere in this one, stands for."""
    if isinstance(pattern, UnionType):
        return list(pattern.__args__)
    if isinstance(pattern, tuple | list):
        return [type(pattern)(each) for each in itertools.product(*map(_alternatives, pattern))]
    return [pattern]


def _with_tuples(context: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(_with_tuples(each) if isinstance(each, list) else each for each in context)


def kinds_in(context: Sequence[Any]) -> list[Any]:
    """The kinds of a right context, in order, without its brackets."""
    return [k for each in context for k in (kinds_in(each) if isinstance(each, list) else [each])]


class Signal:
    """A value that flows through each plant within a step. `signal(batch)` is what arrives.

    A module receives its own contribution too. Make one with `LSystem.signal`.
    """

    def __init__(self, combine: str, towards: str, one_axis: bool, default: float | None) -> None:
        if combine not in _COMBINATIONS:
            raise ModelError(
                f"A signal cannot combine by {combine!r}. {suggest(combine, _COMBINATIONS)}"
            )
        if towards not in ("tips", "base"):
            raise ModelError(f"A signal flows towards 'tips' or 'base', not {towards!r}.")
        self._how, nothing = _COMBINATIONS[combine]
        self._flow = structure.flow_to_tips if towards == "tips" else structure.flow_to_base
        self._one_axis = bool(one_axis)
        self._default = nothing if default is None else default
        self._sources = Rules()

    def source(
        self, kind: Kinds, *, left: Context = (), right: Context = (), when: Condition = None
    ) -> Callable[[Function], Function]:
        """Declare a function that gives the contribution of each module of a kind."""
        return self._sources.adder(kind, left, right, when)

    def __call__(self, batch: Batch) -> Column:
        arrived: Column = batch._moment.signal_values(self, batch._table)[batch._rows]
        return np.where(np.isnan(arrived), self._default, arrived)

    def _spread(self, word: Word, values: Column) -> None:
        self._flow(word.kinds, word.brackets[0], self._how, self._one_axis, values)


class LSystem:
    """The rules of a model. A `Stand` grows plants by them.

    A rule is a function with one `Batch` for each module of its left context, its predecessor and
    its right context, in that order. `when` takes the same, and gives True where the rule applies.

    Args:
        dt: The time that a step takes, in the model's own unit.
        tables: The names of sets of productions to switch between. A stand starts with the first.
        ignore: The kinds of module that contexts skip, as they do turtle commands.
        remember: The kinds of module whose last parameters are kept when they are removed.
    """

    def __init__(
        self,
        *,
        name: str = "plant",
        dt: float = 1,
        tables: Sequence[str] = (),
        ignore: Sequence[Kind] = (),
        remember: Sequence[Kind] = (),
    ) -> None:
        if not (isinstance(dt, int | float) and 0 < dt < math.inf):
            raise ModelError(f"dt is {dt!r}. Give a time above 0.")
        for role, listed in (("tables", tables), ("ignore", ignore), ("remember", remember)):
            if not isinstance(listed, list | tuple):
                raise ModelError(f"{role} is {listed!r}. Give a list.")
        for kind in (*ignore, *remember):
            require_kind(kind, "What is ignored or remembered")
        self.name, self.dt, self.tables = name, dt, tuple(tables)
        self._ignore, self._remember = tuple(ignore), tuple(remember)
        self._productions, self._decompositions = Rules(), Rules()
        self._drawings, self._readings = Rules(), Rules()

    def axiom(self, body: Function) -> Function:
        """Declare the function that gives each plant's first modules, from a batch of seeds."""
        if Seed in self._decompositions:
            raise ModelError(f"{self._decompositions[Seed][0]} is already the axiom.")
        add: Callable[[Function], Function] = self._decompositions.adder(Seed)
        return add(body)

    def rule(
        self,
        kind: Kinds,
        *,
        left: Context = (),
        right: Context = (),
        when: Condition = None,
        chance: float | Callable[..., Any] | None = None,
        table: str | None = None,
    ) -> Callable[[Function], Function]:
        """Declare a production, which replaces its predecessor once a step.

        The chances of a module's matching rules exclude each other, so 0.3 and 0.7 leave none
        over. A rule with a `table` applies only while that is the stand's.
        """
        return self._productions.adder(kind, left, right, when, chance, table, self.tables)

    def decompose(
        self,
        kind: Kinds,
        *,
        left: Context = (),
        right: Context = (),
        when: Condition = None,
        chance: float | Callable[..., Any] | None = None,
    ) -> Callable[[Function], Function]:
        """Declare a rule that replaces its predecessor at once, for as long as any matches."""
        return self._decompositions.adder(kind, left, right, when, chance)

    def draw(
        self,
        kind: Kinds,
        *,
        left: Context = (),
        right: Context = (),
        when: Condition = None,
        chance: float | Callable[..., Any] | None = None,
    ) -> Callable[[Function], Function]:
        """Declare an interpretation rule: what the turtle sees in place of a module."""
        return self._drawings.adder(kind, left, right, when, chance)

    def due(
        self, kind: Kinds, *, left: Context = (), right: Context = ()
    ) -> Callable[[Function], Function]:
        """Declare a function that gives True for the sensors or absorbers that need light now.

        A kind with no such function is read at every step.
        """
        if not all(isinstance(k, type) and issubclass(k, LIT) for k in _alternatives(kind)):
            raise ModelError(f"Only a subclass of Sensor or Absorber can be due, not {kind!r}.")
        return self._readings.adder(kind, left, right)

    def signal(
        self,
        combine: Literal["sum", "product", "max", "min", "nearest"],
        *,
        towards: Literal["tips", "base"],
        one_axis: bool = False,
        default: float | None = None,
    ) -> Signal:
        """Make a signal. With `one_axis`, it stops at branching points.

        `default` arrives where no source does. Unless given, it is 0 for "sum", 1 for "product",
        -inf for "max", inf for "min" and NaN for "nearest".
        """
        return Signal(combine, towards, one_axis, default)
