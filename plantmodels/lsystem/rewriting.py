"""Apply rules to every module of a word at once."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from plantmodels.lsystem import structure
from plantmodels.lsystem.lineage import derive
from plantmodels.lsystem.matching import Match
from plantmodels.lsystem.modules import Column, Cut, ModelError
from plantmodels.lsystem.successors import Bracket, Item, New, Same, successor_of
from plantmodels.lsystem.word import BIRTHS, Kind, Table, Word, assemble, number_kinds

_BRACKETS = {Bracket.OPEN: structure.OPEN, Bracket.CLOSE: structure.CLOSE}


def rewrite(
    word: Word, matches: list[Match], remember: tuple[Kind, ...], max_modules: int
) -> tuple[Word, list[Table]]:
    """The word after `matches`, and the removed modules of the kinds to `remember`."""
    successors = [(match, successor_of(match)) for match in matches]
    _require_room(word, successors, max_modules)

    changes: dict[Kind, list[tuple[Column | slice, Mapping[str, Column]]]] = defaultdict(list)
    reshaping = []
    for match, items in successors:
        same = [item.changes for item in items if isinstance(item, Same)]
        if len(items) != 1 or not same:
            reshaping.append((match, items))
            if same:
                same[0][BIRTHS] = word.tables[match.rule.kind].columns[BIRTHS][match.rows] + 1
        changes[match.rule.kind] += [(match.rows, each) for each in same]
    changed = word.with_tables([word.tables[k].with_changes(each) for k, each in changes.items()])
    if not reshaping:
        return changed, []
    return assemble(*_reshape(word, dict(changed.tables), reshaping), remember)


def _require_room(word: Word, successors: list[tuple[Match, list[Item]]], most: int) -> None:
    gains = [
        len(match.rows) * (sum(not isinstance(item, Bracket) for item in items) - 1)
        for match, items in successors
    ]
    if (total := word.module_count() + sum(gains)) > most and sum(gains) > 0:
        culprit = successors[int(np.argmax(gains))][0].rule
        raise ModelError(
            f"{culprit} adds {max(gains):,} modules in one step, making {total:,}, and the limit "
            f"is {most:,}. Check its condition, grow fewer or younger plants, or raise max_modules."
        )


def _reshape(
    word: Word, tables: dict[Kind, Table], successors: list[tuple[Match, list[Item]]]
) -> tuple[Column, Column, dict[Kind, Table]]:
    """The entries of the next word, and `tables` with the new modules' rows added."""
    successor = np.full(len(word.kinds), -1, np.int32)
    member = np.empty(len(word.kinds), np.int32)
    slots: list[tuple[Any, int]] = []
    starts, room = [0], len(word.kinds)
    born: dict[Kind, list[Table]] = defaultdict(list)
    for number, (match, items) in enumerate(successors):
        parents, places = word.tables[match.rule.kind], word.places[match.rule.kind][match.rows]
        successor[places], member[places] = number, np.arange(len(places))
        brood = derive(match.predecessor.key, parents.columns[BIRTHS][match.rows])
        room += len(places) * len(items)
        for slot, item in enumerate(items):
            if isinstance(item, New) and item.kind is not Cut:
                if item.kind not in tables:
                    tables[item.kind] = Table.empty(item.kind)
                first_row = sum(map(len, [tables[item.kind], *born[item.kind]]))
                slots.append((number_kinds(tables)[item.kind], first_row))
                keys, moment = derive(brood, slot), match.predecessor._moment
                born[item.kind].append(
                    Table.of(item.kind, item.values, keys, match.predecessor.plant, moment.steps)
                )
            elif isinstance(item, Bracket):
                slots.append((_BRACKETS[item], 0))
            else:
                slots.append((structure.SELF if isinstance(item, Same) else structure.CUT, 0))
        starts.append(len(slots))

    kinds, rows = np.empty(room, np.int32), np.empty(room, np.int32)
    templates = np.array(starts, np.int64), np.array(slots, np.int32).reshape(-1, 2)
    length = structure.splice(word.kinds, word.rows, successor, member, *templates, kinds, rows)
    tables.update({kind: tables[kind].followed_by(new) for kind, new in born.items()})
    return kinds[:length], rows[:length], tables


def pruned(word: Word, places: Column, remember: tuple[Kind, ...]) -> tuple[Word, list[Table]]:
    """As if a rule had replaced each of these entries by `Cut`."""
    successor = np.full(len(word.kinds), -1, np.int32)
    successor[places] = 0
    member, kinds, rows = np.zeros((3, len(word.kinds)), np.int32)
    templates = np.array([0, 1], np.int64), np.array([(structure.CUT, 0)], np.int32)
    length = structure.splice(word.kinds, word.rows, successor, member, *templates, kinds, rows)
    return assemble(kinds[:length], rows[:length], word.tables, remember)
