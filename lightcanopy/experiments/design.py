"""Read an experiment's file, and check every one of its runs without growing it."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import lightcanopy
from lightcanopy.errors import InputError, suggest
from lightcanopy.experiments import changes
from lightcanopy.experiments.changes import Place, Table
from lightcanopy.experiments.index import Case, Index, folder_name, require_format
from lightcanopy.io import toml_kinds
from lightcanopy.io.scene_file.tables import read_toml
from lightcanopy.runs.setup.management import ROUNDING
from lightcanopy.runs.setup.plan import OPTIONS, Plan, make_plan
from lightcanopy.runs.setup.registry import find
from lightcanopy.util import checks
from lightcanopy.util.reading import naming

FORMAT = 1
MOST_RUNS = 100_000

_SETTINGS = ("species", *(name for name in OPTIONS if name not in ("seed", "connect")))
_SHARED_KEYS = ("format", "replicates", "seed", "treatments")
_LARGEST_SEED = 2**63 - 1
_ONLY_TREATMENT = "default"

Sweep = dict[Place, list[Any]]


@dataclass(frozen=True)
class Design:
    index: Index
    settings: dict[str, Table]
    """By each case's folder: the arguments of `grow`, which need no file."""
    sources: dict[str, bytes]
    """The files of the user's models, by their references."""


def read_design(file: Path, *, replicates: int | None = None, until: float | None = None) -> Design:
    """`replicates` and `until` overrule the file, which must be right without them too."""
    if replicates is not None:
        replicates = checks.as_whole_number(replicates, "replicates", 1, MOST_RUNS)
    if until is not None and not (until := checks.as_number(until, "until")) > 0:
        raise InputError(f"until is {until:g}. Give a time above 0.")
    with naming(file):
        table = read_toml(file)
        toml_kinds.refuse_other_kinds(table, toml_kinds.EXPERIMENT)
        require_format(table.pop("format", FORMAT), FORMAT)
        own = checks.as_whole_number(table.pop("replicates", 1), "replicates", 1, MOST_RUNS)
        count = replicates or own
        seed = checks.as_whole_number(table.pop("seed", 0), "seed", 0, _LARGEST_SEED - count + 1)
        treatments = _treatments(table.pop("treatments", {_ONLY_TREATMENT: {}}))
        shared, sweep = _settings_and_sweep(table, (*_SETTINGS, *_SHARED_KEYS, "sweep"))
        variants = list(itertools.islice(_variants(treatments, sweep), MOST_RUNS // count + 1))
        if len(variants) * count > MOST_RUNS:
            raise InputError(f"It has over {MOST_RUNS:,} runs. Split it, or sweep fewer values.")
        cases, settings, sources = [], {}, {}
        for name, treatment, values in variants:
            labels = {".".join(place): _label(value) for place, value in values.items()}
            with naming(Case.title_of(name, labels)):
                table = changes.changed(shared, treatment)
                for place, value in values.items():
                    table = changes.changed(table, changes.nested(place, value))
                plan = _stopped(_plan(changes.resolved(table, file.parent)), until)
            cases.append(case := _case(name, labels, plan))
            settings[case.folder] = plan.arguments
            for member in plan.members:
                if (source := find(member.species).source) is not None:
                    sources[member.species] = source
    index = Index(version=lightcanopy.__version__, replicates=count, seed=seed, cases=cases)
    return Design(index, settings, sources)


def _treatments(tables: object) -> dict[str, tuple[Table, Sweep]]:
    if not isinstance(tables, dict) or not tables:
        raise InputError('Start each treatment with its name, as in [treatments."green shade"].')
    treatments = {}
    for name, table in tables.items():
        if not name.strip() or len(name) > 80 or not name.isprintable():
            raise InputError(f"A treatment is named {name[:90]!r}. Give 1 to 80 plain characters.")
        with naming(f"[treatments.{name}]"):
            if not isinstance(table, dict):
                raise InputError(f"It is {table!r}, where a table of settings belongs.")
            treatments[name] = _settings_and_sweep(table, (*_SETTINGS, "sweep"))
    return treatments


def _settings_and_sweep(table: Table, known: tuple[str, ...]) -> tuple[Table, Sweep]:
    settings = changes.expanded(table)
    _require_known(settings, known)
    sweep = settings.pop("sweep", {})
    with naming("sweep"):
        if not isinstance(sweep, dict):
            raise InputError("Write [sweep], and under it lines such as par = [150, 300, 500].")
        _require_known(sweep, _SETTINGS)
        for place, values in changes.leaves(sweep):
            if not isinstance(values, list) or not values:
                raise InputError(
                    f"{'.'.join(place)} is {values!r}. Give a list of values, or move a single one "
                    "above the first [table]."
                )
            if len({_label(value) for value in values}) < len(values):
                raise InputError(f"{'.'.join(place)} has a value twice. Keep one.")
    return settings, dict(changes.leaves(sweep))


def _require_known(table: Table, known: tuple[str, ...]) -> None:
    for key in (key for key in table if key not in known):
        if key == "connect":
            raise InputError("Each run traces its own light. Leave out connect.")
        if key in _SHARED_KEYS:
            raise InputError(f"{key} is for the whole experiment. Move it above the first [table].")
        raise InputError(f"The key {key!r} is unknown. {suggest(key, known)}")


def _variants(
    treatments: dict[str, tuple[Table, Sweep]], shared_sweep: Sweep
) -> Iterator[tuple[str, Table, dict[Place, Any]]]:
    """Each treatment with each mix of swept values."""
    for name, (settings, own_sweep) in treatments.items():
        taken = settings
        for place in (*shared_sweep, *own_sweep):
            if clash := changes.overlap(taken, swept := changes.nested(place, math.nan)):
                raise InputError(
                    f"{clash} is swept, and the treatment {name!r} gives it too. To sweep it in "
                    "some treatments only, give each of those a [treatments.NAME.sweep]."
                )
            taken = changes.changed(taken, swept)
        sweep = shared_sweep | own_sweep
        for values in itertools.product(*sweep.values()):
            yield name, settings, dict(zip(sweep, values, strict=True))


def _label(value: object) -> str | float:
    if isinstance(value, list | dict):
        return json.dumps(value, default=str, ensure_ascii=False)
    return value if isinstance(value, int | float) else str(value)


def _plan(settings: Table) -> Plan:
    if "species" not in settings:
        raise InputError('It has no species. Write species = "clover" above the first [table].')
    return make_plan(settings["species"], {k: v for k, v in settings.items() if k != "species"})


def _stopped(plan: Plan, until: float | None) -> Plan:
    """The start of a run, without the cuts and changes of light that would have come later."""
    if until is None or until >= plan.settings.get("until", plan.calendars[0].time[-1]):
        return plan
    settings = plan.arguments | {"until": until}
    later = plan.settings.get("light_changes", [])
    settings["light_changes"] = [change for change in later if change["time"] < until]
    if not (plan.cuts < until - ROUNDING).any():
        settings["cutting"] = None
    return _plan(settings)


def _case(treatment: str, sweep: dict[str, str | float], plan: Plan) -> Case:
    return Case(
        treatment=treatment,
        folder=folder_name(Case.title_of(treatment, sweep), plan.settings),
        time_unit=plan.time_unit,
        species={member.name: member.species for member in plan.members},
        sweep=sweep,
        labels={member.name: member.labels for member in plan.members},
    )
