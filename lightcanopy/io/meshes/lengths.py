"""Units of length, and the one that a table of coordinates states."""

import re
from collections.abc import Sequence

from lightcanopy.errors import InputError
from lightcanopy.io.tables.cells import Table, plain_name

METRES_PER_UNIT = {
    "m": 1.0,
    "dm": 0.1,
    "cm": 0.01,
    "mm": 1e-3,
    "um": 1e-6,
    "in": 0.0254,
    "ft": 0.3048,
}

_WORDS = {
    "m": r"m|met(?:er|re)s?",
    "dm": r"dm|decimet(?:er|re)s?",
    "cm": r"cm|centimet(?:er|re)s?",
    "mm": r"mm|millimet(?:er|re)s?",
    "um": r"[uμ]m|micromet(?:er|re)s?",
    "in": r"in|inch(?:es)?",
    "ft": r"ft|feet|foot",
}
_SUFFIX = re.compile(rf"(?:_in)?_({'|'.join(_WORDS.values())})$")
_STATEMENT = re.compile(
    r"(?im)\b(?:units?|coordinates|lengths|dimensions)\b(?:\W+(?:is|are|in|of length))*\W+(\w+)"
)


def without_unit(written: str) -> str:
    """The plain name of a column: "X (mm)" gives "x"."""
    return _SUFFIX.sub("", plain_name(written))


def stated_unit(table: Table, names: Sequence[str]) -> tuple[Table, str]:
    """The table without any row of units, and the one unit of some of its columns."""
    places = [table.names.index(name) for name in names]
    written = [table.header[at] for at in places]
    if table.rows and all(_unit_of(table.rows[0][at]) for at in places):
        written = [f"x {table.rows[0][at]}" for at in places]
        table = table.without_rows(1)
    general = set(filter(None, map(_unit_of, _STATEMENT.findall(table.title[-10_000:]))))
    units: set[str | None] = set()
    for found in map(_SUFFIX.search, map(plain_name, written)):
        units.update([_unit_of(found[1])] if found else general or ["m"])
    if len(units) > 1:
        raise InputError(
            f"Its columns are in {' and '.join(sorted(map(str, units)))}. Give them one unit."
        )
    return table, units.pop() or "m"


def _unit_of(word: str) -> str | None:
    return next((unit for unit, own in _WORDS.items() if re.fullmatch(own, plain_name(word))), None)
