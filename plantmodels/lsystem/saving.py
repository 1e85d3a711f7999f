"""A stand as named arrays, and back. The arrays are shared, for a stand never changes one."""

from collections.abc import Mapping

import numpy as np

from plantmodels.lsystem.drawing import Geometry
from plantmodels.lsystem.modules import DECLARED, Column, ModelError
from plantmodels.lsystem.stand import Stand
from plantmodels.lsystem.system import LSystem, Seed, kinds_in
from plantmodels.lsystem.word import Kind, Table, Word

_GEOMETRY = ("vertices", "faces", "organ", "_owner", "_flat")


def state_of(stand: Stand) -> dict[str, Column]:
    word, exchange, home = stand._word, stand._exchange, _home(stand._model)
    state = {
        "steps": np.array(stand._steps),
        "table": np.array(stand._table or ""),
        "labelled": np.array(exchange is not None and exchange.labelled),
        "kinds": word.kinds,
        "rows": word.rows,
    }
    for group, tables in (("living", word.tables), ("removed", stand._removed)):
        state[group] = np.array([_label(kind, home) for kind in tables], str)
        for number, table in enumerate(tables.values()):
            state |= {f"{group}.{number}.{name}": each for name, each in table.columns.items()}
    state |= {f"places.{number}": word.places[kind] for number, kind in enumerate(word.tables)}
    # It was drawn before the sensors were read, so drawing it again could give another.
    if (drawn := stand._geometry) is not None:
        state["organ_names"] = np.array(drawn.organ_names, str)
        state |= {f"drawn.{name}": getattr(drawn, name) for name in _GEOMETRY}
    return state


def restore(stand: Stand, state: Mapping[str, Column]) -> None:
    kinds = _kinds_by_label(stand)
    living, removed = (_tables(state, group, kinds) for group in ("living", "removed"))
    places = {kind: state[f"places.{number}"] for number, kind in enumerate(living)}
    stand._word = word = Word(state["kinds"], state["rows"], living, places)
    stand._removed, stand._steps, stand._geometry = removed, int(state["steps"]), None
    if table := str(state["table"]):
        stand.table = table
    if stand._exchange is not None:
        stand._exchange.labelled = bool(state["labelled"])
    if "organ_names" in state:
        drawn = {name: state[f"drawn.{name}"] for name in _GEOMETRY}
        stand._geometry = Geometry(
            organ_names=tuple(state["organ_names"].tolist()), _word=word, **drawn
        )


def _tables(
    state: Mapping[str, Column], group: str, kinds: Mapping[str, Kind]
) -> dict[Kind, Table]:
    tables = {}
    for number, label in enumerate(state[group].tolist()):
        if (kind := kinds.get(label)) is None:
            raise ModelError(f"The saved plants have modules {label}, which the model now lacks.")
        if kind in tables:
            raise ModelError(f"Two kinds of module are named {label}. Give each its own name.")
        prefix = f"{group}.{number}."
        saved = {name[len(prefix) :]: state[name] for name in state if name.startswith(prefix)}
        then, now = (
            {(name, column.dtype) for name, column in each.items()}
            for each in (saved, Table.empty(kind).columns)
        )
        if then != now:
            raise ModelError(
                f"{kind.__name__}.{min(name for name, _ in then ^ now)} was added, removed or "
                "changed since the plants were saved. Undo that, or grow them again."
            )
        tables[kind] = Table(kind, saved)
    return tables


def _kinds_by_label(stand: Stand) -> dict[str, Kind]:
    """A kind that no rule names is known only by having been declared."""
    model = stand._model
    kinds = [*DECLARED.values(), *model._remember, *model._ignore]
    for rules in (model._productions, model._decompositions, model._drawings, model._readings):
        for rule in (rule for own in rules.values() for rule in own):
            kinds += [*rule.left, rule.kind, *kinds_in(rule.right)]
    home = _home(model)
    return {_label(kind, home): kind for kind in (*kinds, *stand._word.tables)}


def _home(model: LSystem) -> str:
    return getattr(model._decompositions[Seed][0].body, "__module__", "")


def _label(kind: Kind, home: str) -> str:
    """The model's own file is left out, for as a script it has another name than when imported."""
    return (
        kind.__qualname__ if kind.__module__ == home else f"{kind.__module__}:{kind.__qualname__}"
    )
