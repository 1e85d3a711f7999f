"""Fit a species to measurements. GreenLab has its own two steps, of Mathieu et al. (2009)."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from lightcanopy.errors import InputError, LightCanopyError, warn
from lightcanopy.runs.calibration.courses import fit_courses
from lightcanopy.runs.calibration.observations import read_counts, read_masses
from lightcanopy.runs.setup.members import as_member
from lightcanopy.util import checks
from lightcanopy.util.reading import as_path, naming
from plantmodels.greenlab import fitting, thresholds
from plantmodels.greenlab.development import Counts
from plantmodels.greenlab.parameters import Parameters
from plantmodels.greenlab.plant import Plant
from plantmodels.presets import as_table

Row = dict[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """The parameters that `calibrate` fitted, and how well they fit."""

    parameters: dict[str, Any]
    """All the parameters, as a preset holds them and as `grow` takes them."""
    estimates: pd.DataFrame
    """Each fitted parameter's `start` and `value`. A fit to masses also has a `stderr`, and a fit
    to counts has a range from `low` to `high`."""
    masses: pd.DataFrame
    """The measured masses, with the model's masses in the column `fitted_g`. With `species`, a
    row for each value: its `time` or `date`, `column`, `measured`, `error` and `fitted`."""
    _notes: tuple[str, ...] = ()
    _defaults: dict[str, Any] | None = None
    """Values that a preset need not hold."""

    def summary(self) -> str:
        """Describe each fitted parameter and its uncertainty, as a table in plain text."""
        lines = [f"{'':28}{'start':>10}{'fitted':>11}"]
        for name, row in self.estimates.iterrows():
            doubt = f"± {row['stderr']:.3g}"
            if np.isnan(row["stderr"]):
                doubt = f"({row['low']:.4g} to {row['high']:.4g})"
            lines.append(f"{name!s:28}{row['start']:>10.4g}{row['value']:>11.4g} {doubt}")
        return "\n".join([*lines, *self._notes])

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a preset for `grow`, with the summary as its heading."""
        file = as_path(path)
        heading = "".join(f"# {line}\n" for line in self.summary().splitlines())
        own = _changes(self.parameters, self._defaults) if self._defaults else self.parameters
        table = msgspec.toml.encode(own).decode()
        partial = file.with_name(f".lightcanopy-{os.getpid()}.partial")
        try:
            if file.exists() and not overwrite:
                raise InputError(f"{file} is already there. Choose another name, or overwrite it.")
            try:
                partial.write_text(f"{heading}\n{table}", encoding="utf-8")
                partial.replace(file)
            finally:
                partial.unlink(missing_ok=True)
        except OSError as error:
            raise LightCanopyError(f"{file} could not be written: {error.strerror}.") from None


def calibrate(
    masses: str | os.PathLike[str] | pd.DataFrame,
    *,
    species: Any = None,
    counts: str | os.PathLike[str] | None = None,
    preset: str | os.PathLike[str] | None = None,
    parameters: Mapping[str, object] | None = None,
    fit: Sequence[str] | None = None,
    seed: int = 0,
    **options: Any,
) -> Calibration:
    """Fit the parameters of a `species` to measured columns of its steps, by least squares.

    Without `species`, fit GreenLab's sinks and sources to masses, then its thresholds to counts.

    Args:
        masses: The measurements. With `species`, a table of `time` or `date` and columns of
            steps.csv, each perhaps with its error as NAME_sd. Otherwise a file with the columns
            cycle, organ and mass_g, and perhaps formed, physiological_age and sd_g.
        species: As for `grow`, but no mixture.
        counts: A table of what the growth units of each cycle and physiological_age hold.
        preset: The name or file of the parameters to start from.
        parameters: Values by name, which replace those of the preset.
        fit: The parameters to fit. For GreenLab's masses, the default is mu, sp and the sink of
            each organ that was weighed, but the blade's.
        seed: Picks the random numbers of every trial run, or of the annealing.
        **options: With `species`, further arguments of `grow`, such as `weather` and `density`.
    """
    if species is not None:
        if counts is not None:
            raise InputError("counts go with GreenLab's masses. Leave out counts, or species.")
        options |= {"preset": preset, "parameters": parameters, "seed": seed}
        names = [fit] if isinstance(fit, str) else list(fit or ())
        found, estimates, points = fit_courses(masses, species, names, options)
        squares = ((points["fitted"] - points["measured"]) ** 2).groupby(points["column"]).mean()
        misses = " and ".join(f"{name} by {each**0.5:.3g}" for name, each in squares.items())
        said = (
            f"± is one standard error, from {len(points)} measurements.",
            f"The fit misses {misses}, as a root mean square.",
        )
        estimates = estimates.assign(low=np.nan, high=np.nan)
        return Calibration(parameters=found, estimates=estimates, masses=points, _notes=said)
    if options or isinstance(masses, pd.DataFrame):
        raise InputError(f"{min(options, default='A DataFrame')} goes with species. Give that too.")
    seed = checks.as_whole_number(seed, "seed", 0, 2**32 - 1)
    member = {"species": "greenlab", "plants": 1, "preset": preset, "parameters": parameters}
    start = as_member(member).parameters
    with naming(masses_file := as_path(masses)):
        weighed, table = read_masses(masses_file, start)
    topology, cycles = None, int(weighed.cycle.max())
    if counts is not None:
        with naming(counts_file := as_path(counts)):
            topology = read_counts(counts_file, start, cycles)
        cycles = len(topology["gamma"]) - 1
    with naming(masses_file):
        table.require(
            fitting.simulated(start, weighed, topology) > 0,
            [name for name in ("cycle", "organ", "formed") if name in table.names],
            "The model has no such organ then, or gives it no sink. Check the preset and counts.",
        )
    _warn_of_uncounted(Plant(start, topology).grow(cycles), topology)

    names = [fit] if isinstance(fit, str) else list(fit or fitting.usual_names(start, weighed))
    fitting.require_fittable(start, names)
    fitted, errors = fitting.fit_masses(start, names, weighed, topology)
    rows = [{"parameter": n, "stderr": error} for n, error in zip(names, errors, strict=True)]
    model = fitting.simulated(fitted, weighed, topology)
    scatter = 100 * np.sqrt(np.mean(np.log(model / weighed.mass) ** 2))
    notes = [
        f"± is one standard error. The {len(model)} masses lie {scatter:.2g}% off the fit (RMS)."
    ]
    if topology is not None:
        fitted, lines, note = _fit_thresholds(fitted, topology, cycles, seed)
        rows, notes = rows + lines, notes + note

    estimates = pd.DataFrame(rows).set_index("parameter")
    for column, source in (("start", start), ("value", fitted)):
        estimates[column] = [fitting.value_of(source, name) for name in estimates.index]
    compared = {
        "cycle": weighed.cycle,
        "organ": np.array(fitting.PARTS)[weighed.part],
        "formed": np.where(weighed.formed, weighed.formed, np.nan),
        "physiological_age": np.where(weighed.formed, weighed.age + 1, np.nan),
        "mass_g": weighed.mass,
        "fitted_g": model,
    }
    return Calibration(
        parameters=as_table(fitted),
        estimates=estimates.reindex(columns=["start", "value", "stderr", "low", "high"]),
        masses=pd.DataFrame(compared),
        _notes=tuple(notes),
        _defaults=as_table(Parameters()),
    )


def _warn_of_uncounted(plant: Plant, counts: Counts | None) -> None:
    loose = {
        line
        for equation, line, cycle, place in thresholds.uses(plant)
        if (cycle < plant.cycle or equation in ("beta", "delta"))
        and fitting.value_of(plant.p, f"{line}_slope")
        and (counts is None or np.isnan(counts[equation][cycle][place]))
    }
    if loose and plant.p.feedback:
        warn(
            f"Counts are lacking for {', '.join(sorted(loose))}, so the topology moves with the "
            "fit, which may stick and give false standard errors. Give them all with --counts."
        )


def _fit_thresholds(
    p: Parameters, counts: Counts, cycles: int, seed: int
) -> tuple[Parameters, list[Row], list[str]]:
    if not p.feedback:
        return p, [], ["The counts were imposed, but with feedback off no threshold was fitted."]
    observed = thresholds.observations(Plant(p, counts).grow(cycles), counts)
    rows: list[Row] = []
    for seen in observed:
        if seen.says_nothing_new(p):
            continue
        line, ranges = thresholds.fit_line(seen, seen.line_in(p), seed)
        for name, value, ends in zip((seen.name, f"{seen.name}_slope"), line, ranges, strict=True):
            p = fitting.changed(p, {name: value})
            rows.append({"parameter": name, "low": ends[0], "high": ends[1]})

    total = sum(len(seen.count) for seen in observed)
    right = sum((seen.predicted(seen.line_in(p)) == seen.count).sum() for seen in observed)
    free = thresholds.observations(Plant(p).grow(cycles), counts)
    alone = sum((seen.predicted(seen.line_in(p)) == seen.count).sum() for seen in free)
    notes = [
        "In brackets are the values that can give the same counts.",
        f"The thresholds give {right} of the {total} counts, and {alone} in a plant left to them.",
    ]
    return p, rows, notes


def _changes(table: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {
        name: _changes(value, defaults[name]) if isinstance(value, dict) else value
        for name, value in table.items()
        if value != defaults[name]
    }
