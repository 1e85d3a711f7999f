"""Compiled walks along a word: an array with the kind of each module or bracket, in order."""

import math
from typing import Any

from numpy.typing import NDArray

from plantmodels.lsystem.compiling import compiled, inline

Array = NDArray[Any]

# Kinds that are no module. PLANT is the opening bracket of a whole plant.
OPEN, PLANT, CLOSE, CUT = range(4)
FIRST_MODULE = 4

SELF = -1
"""In a successor: the predecessor goes on."""

SUM, PRODUCT, MAX, MIN, NEAREST = range(5)


@compiled
def splice(
    kinds: Array,
    rows: Array,
    successor: Array,
    member: Array,
    starts: Array,
    slots: Array,
    new_kinds: Array,
    new_rows: Array,
) -> int:
    """Write the word that follows, without what is cut or any empty branch. Give its length.

    An entry whose `successor` s is not -1 becomes `slots[starts[s]:starts[s + 1]]`. A slot is a
    kind and the first of its new rows, to which the entry's `member` is added.
    """
    length = 0
    cut_depth = 0  # while cutting: the brackets still to close
    for entry in range(len(kinds)):
        first, end = -1, 0
        if successor[entry] >= 0:
            first, end = starts[successor[entry]], starts[successor[entry] + 1]
        for slot in range(first, end):
            kind, row = kinds[entry], rows[entry]
            if slot >= 0 and slots[slot, 0] != SELF:
                kind, row = slots[slot, 0], slots[slot, 1] + member[entry]
            if cut_depth:
                cut_depth += (kind == OPEN) - (kind == CLOSE)
                if cut_depth:
                    continue
            if kind == CUT:
                cut_depth = 1
            elif kind == CLOSE and new_kinds[length - 1] == OPEN:
                length -= 1
            else:
                new_kinds[length], new_rows[length] = kind, row
                length += 1
    return length


@compiled
def locate(kinds: Array, rows: Array, offsets: Array, places: Array) -> None:
    """Write each module's place in the word at `places[offsets[its kind] + its row]`."""
    for entry in range(len(kinds)):
        if kinds[entry] >= FIRST_MODULE:
            places[offsets[kinds[entry]] + rows[entry]] = entry


@compiled
def pair_brackets(kinds: Array, partner: Array) -> int:
    """Point each bracket at the other of its pair, and give the deepest nesting."""
    innermost, depth, deepest = -1, 0, 0
    for entry in range(len(kinds)):
        if kinds[entry] <= PLANT:
            partner[entry], innermost = innermost, entry  # a linked stack, until it closes
            depth += 1
            deepest = max(deepest, depth)
        elif kinds[entry] == CLOSE:
            opening, innermost = innermost, partner[innermost]
            partner[entry], partner[opening] = opening, entry
            depth -= 1
    return deepest


@compiled
def look_left(kinds: Array, partner: Array, skipped: Array, kind: int, places: Array) -> None:
    """Move each place to the module before it on the way to the base, or -1 if not a `kind`."""
    for i, place in enumerate(places):
        if place >= 0:
            at = place - 1
            while kinds[at] == OPEN or kinds[at] == CLOSE or skipped[kinds[at]]:
                at = (partner[at] if kinds[at] == CLOSE else at) - 1
            places[i] = at if kinds[at] == kind else -1


@inline
def _next_on_axis(kinds: Array, partner: Array, skipped: Array, place: int) -> int:
    at = place + 1
    while kinds[at] == OPEN or skipped[kinds[at]]:
        at = (partner[at] if kinds[at] == OPEN else at) + 1
    return at


@compiled
def look_right(kinds: Array, partner: Array, skipped: Array, kind: int, places: Array) -> None:
    """Move each place to the next module of its own branch, or -1 if that is not a `kind`."""
    for i, place in enumerate(places):
        if place >= 0:
            at = _next_on_axis(kinds, partner, skipped, place)
            places[i] = at if kinds[at] == kind else -1


@compiled
def next_branch(kinds: Array, partner: Array, skipped: Array, places: Array) -> None:
    """Move each place to the opening of the next branch, or -1 if a module comes first."""
    for i, place in enumerate(places):
        if place >= 0:
            at = place + 1
            while skipped[kinds[at]]:
                at += 1
            places[i] = at if kinds[at] == OPEN else -1


@inline
def _combine(how: int, near: float, far: float) -> float:
    """Two values as one. NaN is no value."""
    if math.isnan(near) or math.isnan(far):
        return far if math.isnan(near) else near
    if how == SUM:
        return near + far
    if how == PRODUCT:
        return near * far
    return max(near, far) if how == MAX else min(near, far) if how == MIN else near


@compiled
def flow_to_tips(kinds: Array, partner: Array, how: int, one_axis: bool, values: Array) -> None:
    """Combine each value with all those between it and the base."""
    carried = math.nan
    for entry in range(len(kinds)):
        if kinds[entry] <= PLANT:
            values[entry] = carried
            if one_axis or kinds[entry] == PLANT:
                carried = math.nan
        elif kinds[entry] == CLOSE:
            carried = values[partner[entry]]
        else:
            values[entry] = carried = _combine(how, values[entry], carried)


@compiled
def flow_to_base(kinds: Array, partner: Array, how: int, one_axis: bool, values: Array) -> None:
    """Combine each value with all those that it bears. Its own axis is nearer than a branch."""
    carried = math.nan
    for entry in range(len(kinds) - 1, -1, -1):
        if kinds[entry] == CLOSE:
            values[entry], carried = carried, math.nan
        elif kinds[entry] <= PLANT:
            beyond = values[partner[entry]]
            joins = kinds[entry] == OPEN and not one_axis
            carried = _combine(how, beyond, carried) if joins else beyond
        else:
            values[entry] = carried = _combine(how, values[entry], carried)
