"""Decide which rule applies to each module."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from plantmodels.lsystem import structure
from plantmodels.lsystem.batch import Batch, Flow, Moment
from plantmodels.lsystem.commands import Command
from plantmodels.lsystem.modules import Column, Field, ModelError, all_true
from plantmodels.lsystem.system import Rule, kinds_in
from plantmodels.lsystem.word import Kind, Table, Word

Rows = Column | slice
Members = tuple[Table, Rows]


class Match(NamedTuple):
    rule: Rule
    rows: Column
    """Of the predecessor's table."""
    batches: list[Batch]

    @property
    def predecessor(self) -> Batch:
        return self.batches[len(self.rule.left)]

    def apply(self) -> Any:
        return self.rule.body(*self.batches)


def as_flags(value: object, count: int, role: str) -> Column:
    flags = np.asarray(value)
    if flags.dtype != bool or flags.shape not in ((), (count,)):
        raise ModelError(f"{role} must give True or False, once or for each module, not {value!r}.")
    return flags if flags.ndim else flags.repeat(count)


class Matcher:
    """Matches rules against one word at one time."""

    def __init__(
        self, word: Word, ignore: tuple[Kind, ...], steps: int, time: float, unlit: frozenset[str]
    ) -> None:
        self.word, self._ignore, self._when = word, ignore, (steps, time, unlit)
        self._signals: dict[Flow, Column | None] = {}
        self._contexts: dict[object, tuple[Rows, list[Members]]] = {}

    @property
    def moment(self) -> Moment:
        return Moment(*self._when, self._signal_values)

    def matches(
        self, rules: Sequence[Rule], table: Table, occasion: str, round_: int = 0
    ) -> Iterator[Match]:
        """The rows that each rule takes. `occasion` and `round_` go into its random numbers.

        Only its body sees the round, so that one module's rounds give no other a second chance.
        """
        if not rules or not (unmatched := len(table)):
            return
        free = np.ones(unmatched, bool)
        lots: Column | None = None
        for rule in rules:
            with rule.blamed():
                candidates, members = self._in_context(rule, table)
                chosen = free[candidates]
                if not np.count_nonzero(chosen):
                    continue
                if rule.when is not None:
                    batches = self._batches(members, rule, "when", occasion)
                    chosen = chosen & as_flags(rule.when(*batches), len(chosen), "when")
                if rule.chance is not None:
                    if lots is None:
                        random = self.moment.random(table, slice(None), ("chance", occasion))
                        lots, used = random.uniform(), np.zeros(len(table))
                    chance = rule.chance
                    if callable(chance):
                        chance = chance(*self._batches(members, rule, "chance", occasion))
                    used[candidates] += _as_chances(chance, chosen, used[candidates])
                    chosen = chosen & (lots[candidates] < used[candidates])
            if len(picks := chosen.nonzero()[0]):
                if len(picks) < len(chosen):
                    members = [(each, _narrow(rows, picks)) for each, rows in members]
                rows = _narrow(candidates, picks)
                yield Match(rule, rows, self._batches(members, rule, "body", occasion, round_))
                if not (unmatched := unmatched - len(rows)):
                    return
                free[rows] = False

    def _batches(self, members: list[Members], rule: Rule, *occasion: object) -> list[Batch]:
        moment = self.moment
        return [
            Batch(table, rows, moment, (rule.identity, index, *occasion))
            for index, (table, rows) in enumerate(members)
        ]

    def _in_context(self, rule: Rule, table: Table) -> tuple[Rows, list[Members]]:
        """The rows that have the rule's context, and the table and rows of each of its modules."""
        if not (rule.left or rule.right):
            return slice(None), [(table, slice(None))]
        self._require_in_word(table, "context")
        if rule.pattern not in self._contexts:
            self._contexts[rule.pattern] = self._find_context(rule, table)
        return self._contexts[rule.pattern]

    def _find_context(self, rule: Rule, table: Table) -> tuple[Rows, list[Members]]:
        kinds = [*rule.left, rule.kind, *kinds_in(rule.right)]
        if not all(kind in self.word.tables for kind in kinds):
            return np.zeros(0, int), []
        places = self._find(rule)
        found = functools.reduce(np.minimum, places) >= 0
        rows = slice(None) if all_true(found) else found.nonzero()[0]
        members = [
            (table, rows) if index == len(rule.left) else self._members_at(kind, each[rows])
            for index, (kind, each) in enumerate(zip(kinds, places, strict=True))
        ]
        return rows, members

    def _members_at(self, kind: Kind, places: Column) -> Members:
        """All the rows in order are a slice, so that reading a parameter copies nothing."""
        table, every = self.word.tables[kind], self.word.places[kind]
        if len(places) == len(every) and all_true(places == every):
            return table, slice(None)
        return table, self.word.rows.take(places).astype(np.intp)

    def _find(self, rule: Rule) -> list[Column]:
        """For each module of the rule's pattern: its place beside each predecessor, or -1."""
        word, named = self.word, [*rule.left, *kinds_in(rule.right)]
        skipped = [issubclass(k, (Command, *self._ignore)) and k not in named for k in word.tables]
        walk = word.kinds, word.brackets[0], np.array([False] * structure.FIRST_MODULE + skipped)
        places = [word.places[rule.kind]]
        for kind in reversed(rule.left):
            places.insert(0, places[0].copy())
            structure.look_left(*walk, word.numbers[kind], places[0])
        return places + self._find_right(rule.right, word.places[rule.kind], walk)[0]

    def _find_right(
        self, pattern: Sequence[Any], at: Column, walk: tuple[Column, Column, Column]
    ) -> tuple[list[Column], Column]:
        """The places of `pattern` after those `at`, and where all of it was found."""
        partner, places = walk[1], []
        for element in pattern:
            if not isinstance(element, list):
                at = at.copy()
                structure.look_right(*walk, self.word.numbers[element], at)
                places.append(at)
                continue
            # Try the branches at this node in turn, until one fits.
            trying, at = at.copy(), np.full_like(at, -1)
            inside = [at.copy() for _ in kinds_in(element)]
            while (trying >= 0).any():
                structure.next_branch(*walk, trying)
                found, fits = self._find_right(element, trying, walk)
                for best, each in zip(inside, found, strict=True):
                    best[fits] = each[fits]
                at[fits] = partner[trying[fits]]
                trying = np.where((trying >= 0) & ~fits, partner[trying], -1)
            places += inside
        return places, at >= 0

    def _require_in_word(self, table: Table, need: str) -> None:
        if self.word.tables.get(table.kind) is not table:
            raise ModelError(
                f"A {table.kind.__name__} that exists only in a drawing has no {need}. "
                "Pass what it needs as a parameter."
            )

    def _signal_values(self, signal: Flow, table: Table) -> Column:
        self._require_in_word(table, "signals")
        if signal not in self._signals:
            self._signals[signal] = None
            self._signals[signal] = self._propagate(signal)
        if (values := self._signals[signal]) is None:
            raise ModelError("A signal's source reads that same signal, which has no value yet.")
        return values.take(self.word.places[table.kind])

    def _propagate(self, signal: Flow) -> Column:
        word = self.word
        values = np.full(len(word.kinds), np.nan)
        field = Field("Its contribution", np.float64, None)
        for kind, table in word.tables.items():
            for match in self.matches(signal._sources.get(kind, ()), table, "signal"):
                with match.rule.blamed():
                    given = field.check(match.apply(), len(match.rows))
                values[word.places[kind][match.rows]] = given
        signal._spread(word, values)
        return values


def _narrow(rows: Rows, picks: Column) -> Column:
    return picks if isinstance(rows, slice) else rows[picks]


def _as_chances(chance: object, chosen: Column, used: Column) -> Column:
    chances = np.where(chosen, Field("chance", np.float64, np.nan).check(chance, len(chosen)), 0)
    if not ((chances >= 0) & (used + chances <= 1 + 1e-9)).all():
        raise ModelError("The chances of a module's rules must be 0 or more, and total at most 1.")
    return chances
