"""Read what a rule returned."""

from enum import Enum
from typing import NamedTuple

from plantmodels.lsystem.batch import Batch, Continued
from plantmodels.lsystem.commands import Command
from plantmodels.lsystem.matching import Match
from plantmodels.lsystem.modules import Column, ModelError, Module, field_of
from plantmodels.lsystem.word import Kind


class Bracket(Enum):
    OPEN = "["
    CLOSE = "]"


class New(NamedTuple):
    kind: Kind
    values: dict[str, Column]


class Same(NamedTuple):
    """The predecessor, going on."""

    changes: dict[str, Column]


Item = Bracket | New | Same


def successor_of(match: Match) -> list[Item]:
    """Run a rule, and give its successor as a flat list with checked parameters."""
    with match.rule.blamed():
        result = match.apply()
        if result is None:
            raise ModelError("It returned nothing. Return its successor, or () to remove it.")
        if isinstance(result, list):
            raise ModelError(
                "It returned a list, which is a branch. Write `return A(), B()` for a sequence, "
                "or `return ([A(), B()],)` for a branch alone."
            )
        items: list[Item] = []
        _flatten(result, match, items)
        if sum(isinstance(item, Same) for item in items) > 1:
            raise ModelError("The predecessor can go on only once. Make the other a new module.")
    return items


def _flatten(part: object, match: Match, items: list[Item]) -> None:
    """Append `part` to `items`."""
    count, kind = len(match.rows), match.rule.kind
    if isinstance(part, Module):
        items.append(New(type(part), part._columns(count)))
    elif isinstance(part, tuple):
        for each in part:
            _flatten(each, match, items)
    elif isinstance(part, list):
        items.append(Bracket.OPEN)
        _flatten(tuple(part), match, items)
        items.append(Bracket.CLOSE)
    elif isinstance(part, Batch | Continued):
        going_on = part.but() if isinstance(part, Batch) else part
        if going_on.batch is not match.predecessor:
            raise ModelError("Only the predecessor can be returned. A context needs its own rule.")
        changes = {n: field_of(kind, n).check(v, count) for n, v in going_on.changes.items()}
        if issubclass(kind, Command):
            kind._check_ranges(changes)
        items.append(Same(changes))
    elif isinstance(part, str) and part in ("[", "]"):
        raise ModelError(
            f"{part!r} would leave a branch unbalanced. Write the branch as a list: [A(), B()]."
        )
    elif isinstance(part, type) and issubclass(part, Module):
        raise ModelError(f"{part.__name__} is a kind. Write {part.__name__}() for a module of it.")
    else:
        raise ModelError(f"Its successor holds {part!r}, which is not a module.")
