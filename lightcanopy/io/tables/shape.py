"""Find a table by its shape: many lines that have numbers in the same columns."""

import csv
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice

from lightcanopy.io.tables.cells import NO_VALUE, NUMBER

_WITHIN = 1000  # lines
_STARTS_AS_NUMBER = re.compile(r"[-+\u2212]?[.,]?[0-9]")
_DATE = re.compile(r"\w+[-/. ]\w+[-/., ]+\d+(?![\d:])|\d{8}")

CONTENT = re.compile(r"[\s,;]*[^\s,;#]")
"""Matches a line that is neither empty nor a comment."""


@dataclass(frozen=True)
class Block:
    """The rows `lines[start:stop]`, and the index of the line that names their columns."""

    start: int
    stop: int
    delimiter: str
    width: int
    header: int | None


def prepare(line: str, delimiter: str) -> str:
    return line.replace("\t", " ").strip() if delimiter == " " else line.rstrip(" ")


def split(line: str, delimiter: str) -> list[str]:
    # numpy writes "# " before its header. A lone "#" is the name of a column.
    line = prepare(re.sub(r"^ *# +(?=\w)", "", line[:100_000]), delimiter)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def starts_as_number(cell: str) -> bool:
    """As dates, times and numbers with a unit do too."""
    return _STARTS_AS_NUMBER.match(cell) is not None


def find_block(lines: list[str]) -> Block | None:
    """The delimiter and width are those under which the most cells are numbers."""
    rows: dict[tuple[str, int], dict[int, list[str]]] = defaultdict(dict)
    score: dict[tuple[str, int], float] = defaultdict(float)
    head = list(
        islice(((at, line) for at, line in enumerate(lines) if CONTENT.match(line)), _WITHIN)
    )
    for delimiter in ("\t", ";", "|", ",", " "):
        for at, line in head:
            if delimiter == " " or delimiter in line:
                cells = split(line, delimiter)
                numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
                if numbers and (filled := sum(map(bool, cells))) > 1:
                    rows[delimiter, len(cells)][at] = cells
                    score[delimiter, len(cells)] += numbers / filled
    if not score:
        return None
    delimiter, width = best = max(score, key=lambda key: score[key])
    columns = zip(*rows[best].values(), strict=True)
    counts = [sum(map(starts_as_number, column)) for column in columns]
    numeric = [place for place, count in enumerate(counts) if 2 * count > len(rows[best])]
    if not numeric:
        return None

    def is_row(at: int) -> bool:
        """Damaged rows count too, so that they are reported and not passed over."""
        cells = split(lines[at], delimiter) if CONTENT.match(lines[at]) else []
        own = [cells[place] for place in numeric if place < len(cells)]
        known = [cell for cell in own if cell.lower() not in NO_VALUE]
        if known and numeric[0] == 0:
            return starts_as_number(cells[0]) and len(cells[0].split()) < 3
        return bool(known) and 2 * sum(map(starts_as_number, known)) > len(known)

    start = next(filter(is_row, rows[best]), None)
    if start is None:
        return None
    while start and is_row(start - 1) and delimiter in lines[start - 1]:
        if not all(map(starts_as_number, filter(None, split(lines[start - 1], delimiter)))):
            break
        start -= 1
    stop = next(filter(is_row, range(len(lines) - 1, start - 1, -1))) + 1
    header = None
    # Rows of units may lie between. Spaces also part the words of a title, so there none may.
    above = [at for at in range(max(start - 9, 0), start) if lines[at].strip(",; \t")]
    for at in above[::-1][: 1 if delimiter == " " else 3]:
        cells = split(lines[at], delimiter)
        if len(cells) == width - 1 and has_row_names(lines[start : start + 1]):
            cells = ["", *cells]
        names = [cells[place] for place in numeric] if len(cells) == width else []
        if 2 * sum(map(bool, names)) <= len(names) or any(map(NUMBER.fullmatch, names)):
            break
        header = at
    return Block(start, stop, delimiter, width, header)


def has_row_names(lines: list[str]) -> bool:
    """R puts a name in quotes before each row, and nothing above those in the header."""
    return all(line.lstrip().startswith('"') for line in lines)


def legend_start(lines: list[str], start: int, delimiter: str) -> int:
    """The index of the first of the last lines, in which there is no number and no date."""
    for at in range(len(lines), start, -1):
        cells = split(lines[at - 1], delimiter)
        found = sum(bool(NUMBER.fullmatch(cell) or _is_date(cell)) for cell in cells)
        if found and (delimiter != " " or 2 * found >= len(cells) or starts_as_number(cells[0])):
            return at
        if cells and starts_as_number(cells[0]) and " " not in cells[0]:  # a row cut short
            return at
    return len(lines)


def _is_date(cell: str) -> bool:
    return len(cell) < 36 and _DATE.match(cell) is not None and cell.count(" ") < 5


def aligned(line: str, header: str) -> list[str] | None:
    """The cells of a row with blanks, if each ends exactly where a name in the header does."""
    cells = {word.end(): word[0] for word in re.finditer(r"\S+", line)}
    ends = [word.end() for word in re.finditer(r"\S+", header)]
    return [cells.get(end, "") for end in ends] if cells.keys() <= set(ends) else None
