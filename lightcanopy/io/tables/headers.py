"""Find a table's header, and what separates its columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice

from lightcanopy.errors import InputError
from lightcanopy.io.tables.cells import NUMBER, shown
from lightcanopy.io.tables.shape import CONTENT, has_row_names, split, starts_as_number

Header = tuple[int, str, list[str]]
"""The index of its line, the delimiter, and the columns' names as written."""

_DELIMITERS = (",", ";", "\t", "|", " ")
_UNIT = re.compile(r"[(\[].*[)\]]|[nuµμ]m|%|-|")
_HEADER_WITHIN = 200  # lines


def find_header(
    lines: list[str], required: Sequence[str], name_of: Callable[[str], str], cure: str
) -> Header:
    first = next((at for at, line in enumerate(lines) if line), 0)
    candidates = [
        (index, delimiter, split(line, delimiter))
        for index, line in enumerate(lines[first : first + _HEADER_WITHIN], first)
        for delimiter in _DELIMITERS
        if line.strip()
    ]
    if not candidates:
        raise InputError(f"It has no header. Start it with the line {','.join(required)}.")
    complete = [found for found in candidates if set(required) <= set(map(name_of, found[2]))]
    complete = [own for own in complete if heads_rows(own, lines, required, name_of)] or complete
    if len(required) == 1:  # One word is soon found in a title, or in a line that is split wrongly.
        complete = _likeliest(complete, lines)
    if complete:
        # A title may name the columns too. Then the header is the next line but for comments.
        best = complete[0]
        for found in complete[1:]:
            later = (at for at in range(best[0] + 1, len(lines)) if CONTENT.match(lines[at]))
            if found[0] == next(later, None) and not all(map(_UNIT.fullmatch, found[2])):
                best = found
        return best

    def likeness(found: Header) -> tuple[bool, int, bool, bool]:
        parts = [set(name.split("_")) for name in map(name_of, found[2])]
        hits = sum(not own.isdisjoint(required) for own in parts)
        is_even = found[1] != " " and len(parts) > 1 and _is_as_wide_as_next(found, lines)
        return is_even and hits > 0, hits, found[1] != " " and len(parts) > 1, len(parts) > 1

    index, _, header = max(candidates, key=likeness)
    missing = [name for name in required if name not in map(name_of, header)]
    problem = f"It has no column {', '.join(missing)}. Line {index + 1} has {shown(header)}."
    raise InputError(f"{problem} {cure}" if cure else problem)


def heads_rows(
    found: Header, lines: list[str], required: Sequence[str], name_of: Callable[[str], str]
) -> bool:
    """Whether a row as wide, with a number under a required name, follows any rows of units."""
    at, delimiter, header = found
    below = filter(CONTENT.match, lines[at + 1 : at + _HEADER_WITHIN])
    places = [place for place, name in enumerate(header) if name_of(name) in required]
    for line in islice(below, 4):
        cells = split(line, delimiter)
        if len(cells) == len(header) + 1 and cells[-1] and has_row_names([line]):
            cells = cells[1:]
        short = max(place for place, name in enumerate(header, 1) if name) > len(cells)
        if short or any(cells[len(header) :]):
            continue
        if len(cells) > 1 and any(starts_as_number(cells[place]) for place in places):
            return True
    return False


def _is_as_wide_as_next(found: Header, lines: list[str]) -> bool:
    at, delimiter, cells = found
    below = next(filter(CONTENT.match, lines[at + 1 : at + _HEADER_WITHIN]), "")
    return len(split(below, delimiter)) == len(cells)


def _likeliest(headers: list[Header], lines: list[str]) -> list[Header]:
    """Best are those as wide as the line below, then those of several names and no spaces."""
    headers = [found for found in headers if _is_as_wide_as_next(found, lines)] or headers
    marked = [found for found in headers if found[1] != " " and sum(map(bool, found[2])) > 1]
    return marked or [found for found in headers if sum(map(bool, found[2])) > 1] or headers


def guess_header(lines: list[str]) -> Header:
    """The first line with a name for each column in which the rows below have anything."""
    filled = (at for at, line in enumerate(lines) if CONTENT.match(line))
    content = list(islice(filled, 2 * _HEADER_WITHIN))
    for delimiter in ("\t", ";", "|", ",", " "):
        rows = {at: split(lines[at], delimiter) for at in content}
        later = list(rows.values())[len(rows) // 2 :]
        width = max(Counter(map(len, later[::-1])).most_common(1), default=(0, 0))[0]
        # R and pandas leave the first column without a name.
        used = {at for row in later for at, cell in enumerate(row[:width]) if cell} - {0}
        above: Header | None = None
        for at, row in rows.items() if used else ():
            is_short = at == content[0] and len(row) == width - 1 and all(row)
            if is_short and has_row_names([lines[each] for each in content]):
                return at, delimiter, row
            named = len(row) > max(used) and all(row[place] for place in used)
            # Spaces also part the words of a title.
            even = len(row) == width or delimiter != " "
            numeric = [bool(NUMBER.fullmatch(cell)) for cell in row if cell]
            if named and even:
                if above and any(numeric):  # This is a row already, so a column has no name.
                    return above
                if all(numeric):  # as when decimal commas part the digits of one column
                    break
                return at, delimiter, row
            mostly_named = even and len(row) >= width and 2 * len(numeric) > width
            above = (at, delimiter, row) if mostly_named and not any(numeric) else None
    name = lines[content[0]].strip(',;\t "') if content else ""
    if name and not re.search(r"[\t;|,]|^[-+\d.\s]+$", name):
        return content[0], "\t", [name]
    raise InputError(
        "No line names all of its columns. Add a header, or say what it holds with required=[...]."
    )
