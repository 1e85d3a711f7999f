"""Turn a word into triangles: compile its interpretation rules for the turtle, and run it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from plantmodels.lsystem import structure, turtle
from plantmodels.lsystem.batch import DRAWING
from plantmodels.lsystem.commands import Command, Strip, Surface, Tube
from plantmodels.lsystem.lineage import derive
from plantmodels.lsystem.matching import Match, Matcher
from plantmodels.lsystem.modules import LIT, Column, Cut, Located, ModelError
from plantmodels.lsystem.successors import Bracket, New, Same, successor_of
from plantmodels.lsystem.system import Rules
from plantmodels.lsystem.word import Kind, Table, Word

_BRACKETS = {
    structure.OPEN: turtle.OPEN,
    structure.CLOSE: turtle.CLOSE,
    structure.PLANT: turtle.PLANT,
}
_DEEPEST = 64
_TRIANGLES_A_MODULE = 20  # sets the limit on triangles from that on modules


@dataclass(frozen=True, eq=False, repr=False)
class Geometry:
    """The triangles of a stand, in metres. `organ`, `plant` and `key` have one value per face."""

    vertices: Column
    """The coordinates of the corners, with shape (vertices, 3)."""
    faces: Column
    """Each triangle's indices into `vertices`, with shape (triangles, 3)."""
    organ_names: tuple[str, ...]
    organ: Column
    """An index into `organ_names`: the innermost kind of module whose drawing made the face."""
    _word: Word = field(repr=False)
    _owner: Column = field(repr=False)
    _flat: Column = field(repr=False)
    """For each face, whether a `Surface` or a `Strip` drew it."""

    @cached_property
    def plant(self) -> Column:
        """The id of the plant that each face belongs to."""
        return self._of_owner("plant")

    @cached_property
    def key(self) -> Column:
        """The key of the module of the stand whose drawing made the face."""
        return self._of_owner("key")

    def _areas(self, chosen: Column | slice) -> Column:
        a, b, c = self.vertices[self.faces[chosen].T]
        areas: Column = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
        return areas

    def _of_owner(self, name: str) -> Column:
        by_entry = np.zeros(len(self._word.kinds), np.int64)
        for kind, table in self._word.tables.items():
            by_entry[self._word.places[kind]] = table.columns[name]
        return by_entry[self._owner]


def draw(
    matcher: Matcher, rules: Rules, plants: Column, max_modules: int
) -> tuple[Geometry, dict[Kind, Column]]:
    """The geometry, and the position and heading of each module of the located kinds."""
    word, compiler = matcher.word, _Compiler(matcher, rules, max_modules)
    by_kind = [(_BRACKETS.get(k, turtle.NOTHING), -1, -1) for k in range(structure.FIRST_MODULE)]
    routines, spots = [np.empty((2, 0), np.int32)], {}
    drawn = located = 0
    for kind, table in word.tables.items():
        first_drawn = first_spot = -1
        if kind in rules or issubclass(kind, Command):
            routines.append(compiler.routines_for(table, 0))
            first_drawn, drawn = drawn, drawn + len(table)
        if issubclass(kind, Located):
            first_spot, located = located, located + len(table)
            spots[kind] = slice(first_spot, located)
        by_kind.append((turtle.NOTHING, first_drawn, first_spot))
    script = turtle.Script(word.kinds, word.rows, np.array(by_kind), np.concatenate(routines, 1))

    canvas = turtle.Canvas(
        vertices=np.empty((compiler.vertices, 3)),
        faces=np.empty((compiler.faces, 3), np.int32),
        owner=np.empty(compiler.faces, np.int32),
        organ=np.empty(compiler.faces, np.int32),
        frames=np.empty((located, 6)),
    )
    program = compiler.program()
    stack = np.empty((word.brackets[1] + len(program.code), 9))
    calls = np.empty((_DEEPEST + 1, 2), np.int64)
    angles = np.full((len(program.code), 3), np.nan)
    vertices, faces = turtle.run(program, script, plants, stack, calls, angles, canvas)
    names = tuple(dict.fromkeys(name for name, _ in compiler.organs))
    pieces = canvas.organ[:faces]
    geometry = Geometry(
        canvas.vertices[:vertices],
        canvas.faces[:faces],
        names,
        np.array([names.index(name) for name, _ in compiler.organs], np.int32).take(pieces),
        word,
        canvas.owner[:faces],
        np.array([flat for _, flat in compiler.organs], bool).take(pieces),
    )
    return geometry, {kind: canvas.frames[rows] for kind, rows in spots.items()}


class _Compiler:
    """Collects the routines of one drawing, and counts the most that they can draw."""

    def __init__(self, matcher: Matcher, rules: Rules, max_modules: int) -> None:
        self._matcher, self._rules, self._most = matcher, rules, max_modules
        self._code: list[list[int]] = []
        self._values: list[Column] = [np.zeros(1)]
        self._value_count = 1
        self._shapes: dict[Kind, tuple[Column, Column]] = {}
        self._modules = 0
        self.organs: dict[tuple[str, bool], int] = {}
        self.vertices = self.faces = 0

    def routines_for(self, table: Table, depth: int) -> Column:
        """For each row of `table`: the routine that draws it, and its row in that routine."""
        routine, row = both = np.empty((2, len(table)), np.int32)
        routine[:], row[:] = turtle.NOTHING, np.arange(len(table))
        if issubclass(table.kind, Command) and len(table):
            values = {name: table.columns[name] for name in table.kind._fields}
            command = self._command(New(table.kind, values), len(table), table.kind)
            routine[:] = self._add_routine([command])
        for match in self._matcher.matches(self._rules.get(table.kind, []), table, DRAWING):
            routine[match.rows] = self._add_routine(self._lines(match, table, depth))
            row[match.rows] = np.arange(len(match.rows))
        return both

    def program(self) -> turtle.Program:
        shapes = [(np.zeros((0, 3)), np.zeros((0, 3), np.int64)), *self._shapes.values()]
        ends = np.cumsum([[len(vertices), len(faces)] for vertices, faces in shapes], axis=0)
        return turtle.Program(
            code=np.array(self._code, np.int64).reshape(-1, 2 + 2 * turtle.MOST_ARGUMENTS),
            values=np.concatenate(self._values, dtype=np.float64),
            shapes=np.column_stack([ends[:-1, 0], ends[1:, 0], ends[:-1, 1], ends[1:, 1]]),
            shape_vertices=np.ascontiguousarray(np.concatenate([each for each, _ in shapes])),
            shape_faces=np.concatenate([each for _, each in shapes], dtype=np.int64),
        )

    def _lines(self, match: Match, table: Table, depth: int) -> list[list[int]]:
        lines, count = [], len(match.rows)
        for slot, item in enumerate(successor_of(match)):
            with match.rule.blamed():
                self._check(item, table.kind, depth, count)
                if isinstance(item, Bracket):
                    lines.append(self._line(turtle.PUSH if item is Bracket.OPEN else turtle.POP))
                elif isinstance(item, Same):
                    lines.append(self._line(turtle.MARK))
                elif issubclass(item.kind, Command) and item.kind not in self._rules:
                    lines.append(self._command(item, count, table.kind))
            if isinstance(item, New) and item.kind in self._rules:
                keys = derive(match.predecessor.key, slot)
                inner = Table.of(item.kind, item.values, keys, match.predecessor.plant)
                lines.append(self._line(turtle.CALL, *self.routines_for(inner, depth + 1)))
        return lines

    def _check(self, item: Bracket | New | Same, owner: Kind, depth: int, count: int) -> None:
        if isinstance(item, Same) and (item.changes or depth or not issubclass(owner, Located)):
            raise ModelError(
                "A drawing changes no module. It can name its predecessor only to say where a "
                "Located module or a Sensor is."
            )
        if not isinstance(item, New):
            return
        if item.kind is Cut or issubclass(item.kind, LIT):
            raise ModelError(
                f"A {item.kind.__name__} does nothing in a drawing. Produce it in a rule."
            )
        if item.kind in self._rules:
            self._modules += count
            if depth >= _DEEPEST or self._modules > self._most or len(self._code) > 100_000:
                raise ModelError("Its drawing has no end: it draws itself, or too many modules.")
        elif not issubclass(item.kind, Command):
            raise ModelError(f"{item.kind.__name__} has no draw rule, so it would not be seen.")

    def _command(self, command: New, count: int, organ: Kind) -> list[int]:
        kind, values = command
        assert issubclass(kind, Command)
        # A subclass may have parameters of its own, which the turtle does not take.
        base = next(each for each in kind.__mro__ if "_operation" in vars(each))
        arguments = [values[name] for name in base._fields]  # type: ignore[attr-defined]
        if issubclass(kind, Tube):
            quads = _total(values["sides"] * values["segments"], count)
            self.faces += 2 * quads
            self.vertices += quads + _total(values["sides"], count)
        elif issubclass(kind, Strip):
            self.faces += 2 * count
            self.vertices += 4 * count
        elif issubclass(kind, Surface):
            if kind not in self._shapes:
                self._shapes[kind] = kind._shape()
            self.vertices += count * len(self._shapes[kind][0])
            self.faces += count * len(self._shapes[kind][1])
            arguments.append(np.array(list(self._shapes).index(kind)))
        if max(self.faces, self.vertices) > (
            most := min(_TRIANGLES_A_MODULE * self._most, 2**31 - 1)
        ):
            raise ModelError(
                f"{kind.__name__} takes the drawing past {most:,} triangles. Draw fewer, or raise "
                "max_modules."
            )
        line = self._line(kind._operation, *arguments)
        if issubclass(kind, Tube | Strip | Surface):
            piece = kind.organ_name or organ.__name__, not issubclass(kind, Tube)
            line[1] = self.organs.setdefault(piece, len(self.organs))
        return line

    def _line(self, operation: int, *arguments: Column) -> list[int]:
        line = [operation, 0]
        for argument in arguments:
            line += [self._value_count, argument.ndim]
            self._values.append(argument.reshape(-1))
            self._value_count += argument.size
        return line + [0, 0] * (turtle.MOST_ARGUMENTS - len(arguments))

    def _add_routine(self, lines: list[list[int]]) -> int:
        start = len(self._code)
        self._code += [*lines, self._line(turtle.RETURN)]
        return start


def _total(values: Column, count: int) -> int:
    return int(values.sum()) if values.ndim else count * int(values)
