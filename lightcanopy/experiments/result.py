"""The results of an experiment, gathered from its runs."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lightcanopy.errors import InputError, warn
from lightcanopy.experiments.folder import EARLIER
from lightcanopy.experiments.index import INDEX, Case, Index, Replicate, read_index
from lightcanopy.util.reading import as_path, every_digit, naming, read_bytes

_SUMMARY_ROWS, _SUMMARY_COLUMNS = 24, 3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Experiment:
    """The runs and results of an experiment, from `run_experiment` or `load_experiment`."""

    folder: Path
    """The folder that holds the experiment."""
    factors: tuple[str, ...]
    """The columns that tell its cases apart: `treatment`, then each swept setting."""
    runs: pd.DataFrame
    """A row for each run: the factors, `replicate`, `seed`, `finished`, and its `folder`."""
    results: pd.DataFrame
    """A row for each step of each species in each finished run."""
    _index: Index

    def means(self, *, final: bool = False) -> pd.DataFrame:
        """Average the replicates, with standard errors, at each time or at the `final` one."""
        results, keys = self.results, [*self.factors, "species", "time_unit"]
        if final:
            results = results.groupby([*keys, "seed"], sort=False, dropna=False).tail(1)
        else:
            keys += [name for name in ("time", "date") if name in results]
        # A run's own Monte Carlo error is already in the spread between the replicates.
        spare = [*keys, "replicate", "seed", *(f"{name}_stderr" for name in results)]
        numbers = results.drop(columns=spare, errors="ignore").select_dtypes(["number", bool])
        groups = numbers.groupby([results[key] for key in keys], sort=False, dropna=False)
        parts = [groups.mean(), groups.sem().add_suffix("_stderr")]
        means = pd.concat(parts, axis=1)
        means.insert(0, "replicates", groups.size().to_numpy())
        return means.reset_index()

    def summary(self) -> str:
        """Describe a few of the final means, as a table in plain text."""
        blocks = [self._heading()]
        for name, rows in self.means(final=True).groupby("species", sort=False):
            table = rows[list(self.factors)].astype(object).fillna("")
            for column in list(titles_of(self, str(name), rows))[:_SUMMARY_COLUMNS]:
                table[column] = list(map(_with_error, rows[column], rows[f"{column}_stderr"]))
            text = table.to_string(index=False, max_rows=_SUMMARY_ROWS)
            blocks.append(f"{name} at the end, as means ± their standard errors:\n{text}")
        return "\n\n".join(blocks)

    def __repr__(self) -> str:
        return f"<Experiment: {self._heading()}>"

    def _heading(self) -> str:
        return f"{self.runs['finished'].sum():,} of {len(self.runs):,} runs are in {self.folder}"


def load_experiment(path: str | os.PathLike[str]) -> Experiment:
    """Read an experiment's folder, from this release or an earlier one, even while it runs."""
    shelf = as_path(path)
    shelf = shelf.parent if shelf.name in (INDEX, "results.csv") else shelf
    if not os.path.isfile(shelf / INDEX):  # noqa: PTH113 - Path's own raises on a long name
        raise InputError(f"{shelf} has no {INDEX}. Give the folder that `lightcanopy run` wrote.")
    is_retired = shelf.resolve().parent.name == EARLIER and not (shelf / "runs").exists()
    experiment = gathered(shelf.resolve().parents[1] if is_retired else shelf, read_index(shelf))
    if count := (~experiment.runs["finished"]).sum():
        warn(
            f"{count:,} of the {len(experiment.runs):,} runs of {shelf} are unfinished, failed or "
            "changed, and are left out."
        )
    return experiment


def gathered(folder: Path, index: Index) -> Experiment:
    """Labels come from the index, because results.csv guards some against spreadsheets."""
    runs = index.runs()
    whole = np.array([run.is_whole_at(folder / run.folder) for run in runs])
    tables = [_steps(folder, run) for run, is_whole in zip(runs, whole, strict=True) if is_whole]
    rows = np.repeat(np.flatnonzero(whole), [len(table) for table in tables])
    first = ["species", "time", "time_unit"]
    steps = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=first)
    labels: dict[str, Any] = {"treatment": [run.case.treatment for run in runs]}
    for name in dict.fromkeys(name for case in index.cases for name in case.sweep):
        values = [run.case.sweep.get(name) for run in runs]
        kinds = set(map(type, values)) - {type(None)}
        column = pd.Series(
            values, dtype=None if len(kinds) == 1 or kinds == {int, float} else object
        )
        labels[f"sweep.{name}" if name in steps else name] = column
    table = pd.DataFrame(labels).assign(
        replicate=[run.number for run in runs], seed=[run.seed for run in runs]
    )
    parts = table.iloc[rows].reset_index(drop=True), steps[first], steps.drop(columns=first)
    return Experiment(
        folder=folder,
        factors=tuple(labels),
        runs=table.assign(finished=whole, folder=[run.folder for run in runs]),
        results=pd.concat(parts, axis=1),
        _index=index,
    )


def titles_of(experiment: Experiment, name: str, rows: pd.DataFrame) -> dict[str, str]:
    """The main columns of a species that have values in `rows`, and their titles."""
    cases = (case for case in experiment._index.cases if name in case.species)
    every = (each for case in cases for each in _labels(case, name).items())
    return {key: title for key, title in every if key in rows and rows[key].notna().any()}


def _labels(case: Case, name: str) -> Mapping[str, str]:
    if name in case.labels:
        return case.labels[name]
    from lightcanopy.runs.setup.registry import BUILT_IN, built_in  # all that older releases had

    return built_in(case.species[name]).labels if case.species[name] in BUILT_IN else {}


def _steps(folder: Path, run: Replicate) -> pd.DataFrame:
    file = folder / run.folder / "steps.csv"
    with naming(file):
        data = read_bytes(file)
        try:
            table: pd.DataFrame = pd.read_csv(
                io.BytesIO(data),
                keep_default_na=False,
                na_values=[""],
                converters={"species": str},
                **every_digit(),
            )
        except ValueError:
            table = pd.DataFrame()
        if "time" not in table or table["time"].dtype.kind not in "if" or data[-1:] != b"\n":
            raise InputError("It is damaged. Delete its folder, and run the experiment again.")
    alone = {} if "species" in table else {"species": next(iter(run.case.species))}
    return table.assign(**alone, time_unit=run.case.time_unit)


def _with_error(value: float, error: float) -> str:
    digits = 0 if abs(value) >= 100 else 2
    text = f"{value:,.{digits}f}" if np.isfinite(value) else "-"
    return f"{text} ± {error:,.{digits}f}" if np.isfinite(error) else text
