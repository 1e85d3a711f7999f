"""Fit any species' parameters to measured columns of steps.csv, by weighted least squares."""

import functools
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lightcanopy.errors import InputError, diverted_warnings, suggest, warn
from lightcanopy.io.tables.table import plain_name, read_table, with_aliases
from lightcanopy.runs.setup.calendars import at_midnights
from lightcanopy.runs.setup.management import ROUNDING
from lightcanopy.runs.setup.plan import Plan, make_plan
from lightcanopy.runs.simulation import Simulation
from lightcanopy.util.checks import Floats
from lightcanopy.util.reading import as_path, naming
from lightcanopy.weather.clock import as_date
from plantmodels.presets import as_table, with_settings

# Of a parameter. It is large, because a plant changes by whole organs and its light is noisy.
_DIFFERENCE = 0.02
_MOST_TRIALS = 40
_ERRORS = ("_sd", "_stderr")
_LABELS = ("plant", "plot", "replicate", "note")


def fit_courses(
    measured: Any, species: object, names: Sequence[str], options: Mapping[str, Any]
) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    """Gives all the parameters, the estimates, and the measurements beside the fit."""
    if isinstance(species, list | tuple):
        raise InputError("A mixture cannot be fitted. Fit each of its species alone.")
    if not names or len(set(names)) < len(names):
        raise InputError("Name each parameter to fit once, with fit (--fit NAME,...).")
    is_file = isinstance(measured, str | os.PathLike)
    with naming(as_path(measured) if is_file else "The measurements"):
        table = _read(measured) if is_file else pd.DataFrame(measured).rename(columns=plain_name)
        points = _points(table)
    if len(points) <= len(names):
        raise InputError(f"{len(points)} measurements cannot settle {len(names)} parameters.")
    plan = _plan(species, {**options, "geometry": False}, points)
    given, own = plan.arguments, plan.members[0].parameters
    start = np.array([_value_of(own, name) for name in names])
    scale = np.where(start != 0, np.abs(start), 1)

    def changed(x: Sequence[float]) -> dict[str, Any]:
        values = dict(zip(names, (x * scale).tolist(), strict=True))
        return dict(as_table(with_settings(own, values)))

    @functools.cache
    def simulated(*x: float) -> Floats:
        arguments: dict[str, Any] = given | {"parameters": changed(x)}
        simulation = Simulation(**arguments, progress=False)
        return _at(points, simulation._finish().steps, simulation._plan)

    def trial(x: Floats) -> Floats:
        try:
            with diverted_warnings():
                return simulated(*x)
        except InputError:  # a value that the model refuses makes the search turn back
            return np.full(len(points), np.nan)

    simulated(*(start / scale))
    x, covariance = _least_squares(trial, start / scale, points, names)
    estimates = {"start": start, "value": x * scale, "stderr": np.sqrt(np.diag(covariance)) * scale}
    return (
        changed(x),
        pd.DataFrame(estimates, pd.Index(names, name="parameter")),
        points.assign(fitted=trial(x)),
    )


def _least_squares(
    model: Callable[[Floats], Floats], x: Floats, points: pd.DataFrame, names: Sequence[str]
) -> tuple[Any, Floats]:
    """Without errors, each column is weighted by its size, and then by its own scatter."""
    from scipy.optimize import least_squares
    from scipy.special import chdtrc

    def by_column(values: Any) -> Floats:
        mean_square = pd.Series(values**2).groupby(points["column"].to_numpy()).transform("mean")
        return np.sqrt(mean_square.to_numpy(np.float64))

    def slopes(x: Floats) -> Floats:
        columns = []
        for step in np.diag(_DIFFERENCE * np.maximum(np.abs(x), 0.1)):
            values = np.array([model(x + side * step) for side in (-1, 0, 1)])
            found = np.ma.masked_invalid(np.diff(values, axis=0)).mean(
                axis=0
            )  # at a limit, one side
            columns.append(found.filled(0) / step.sum())
        return np.asarray(np.column_stack(columns) / sigma[:, None])

    measured, sigma = points["measured"].to_numpy(), points["error"].to_numpy()
    if not (has_errors := not np.isnan(sigma).any()):
        sigma = size = np.where(by_column(measured) > 0, by_column(measured), 1)
    for name, column in zip(names, slopes(x).T, strict=True):
        if not column.any():
            raise InputError(
                f"A change of {_DIFFERENCE:.0%} in {name} is refused, or changes nothing that was "
                "measured. Leave it out of the fit, or start it from another value."
            )
    for again in range(1 if has_errors or points["column"].nunique() == 1 else 2):
        if again:
            sigma = np.maximum(by_column(model(x) - measured), 1e-6 * size)
        fit = least_squares(
            lambda x, sigma=sigma: (model(x) - measured) / sigma,
            x,
            slopes,
            ftol=1e-4,
            xtol=1e-4,
            max_nfev=_MOST_TRIALS,
        )
        x = fit.x
    if not fit.success:
        warn(
            f"The fit had not settled after {_MOST_TRIALS} trials. Start it again from its result."
        )
    _, strengths, axes = np.linalg.svd(fit.jac, full_matrices=False)
    if strengths[-1] < 1e-6 * strengths[0]:
        warn("The measurements cannot tell these parameters apart. Fit fewer of them.")
    freedom = len(measured) - len(x)
    if has_errors and chdtrc(freedom, 2 * fit.cost) < 1e-3:
        warn(
            f"The fit misses the measurements by {np.sqrt(np.mean(fit.fun**2)):.3g} times their "
            "errors, so its standard errors are too small. Check those errors, and the model."
        )
    variance = 1 if has_errors else 2 * fit.cost / freedom
    return x, variance * (axes.T / np.maximum(strengths, 1e-100) ** 2) @ axes


def _read(path: Any) -> pd.DataFrame:
    def with_times(name: str) -> Any:
        return read_table(as_path(path), [name], with_aliases({}), "It needs time or date.")

    try:
        table = with_times("time")
    except InputError as error:
        if "no column time" not in str(error):
            raise
        table = with_times("date")
    names = [name for name in table.names if name and name not in ("date", *_LABELS)]
    dates = {"date": list(table.texts("date"))} if "date" in table.names else {}
    return pd.DataFrame(dates | table.numbers([], may_lack=names))


def _points(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each value that was measured."""
    if (when := next((name for name in ("time", "date") if name in table), None)) is None:
        raise InputError("It needs a column time or date.")
    times = (
        [str(as_date(each, "A date")) for each in table[when]] if when == "date" else table[when]
    )
    columns = [str(name) for name in table if name not in ("time", "date", *_LABELS)]
    errors = {name + end: name for name in columns for end in _ERRORS if name + end in columns}
    found = []
    for name in (name for name in columns if name not in errors):
        error = next((table[key] for key, of in errors.items() if of == name), np.nan)
        own = {when: times, "column": name, "measured": table[name], "error": error}
        found.append(pd.DataFrame(own).dropna(subset="measured"))
    if not found:
        raise InputError("It has no measurements. Add columns of steps.csv, such as height_cm.")
    try:
        numbers = ["measured", "error", *["time"] * (when == "time")]
        points = pd.concat(found, ignore_index=True).astype(dict.fromkeys(numbers, float))
    except (TypeError, ValueError) as cause:
        raise InputError(f"It holds what is no number: {cause}.") from None
    if when == "time" and not (points["time"] >= 0).all():
        raise InputError("A time is missing or below 0. Give each row one.")
    if errors and not (fine := points["error"] > 0).all():
        column = points["column"][~fine].iloc[0]
        raise InputError(f"{column} lacks an error above 0. Give every value one, or none of them.")
    return points


def _plan(species: object, options: dict[str, Any], points: pd.DataFrame) -> Plan:
    """It ends with the last measurement, if that time can be told."""
    if "until" not in options and "time" in points:
        options["until"] = points["time"].max()
    plan = make_plan(species, options)
    if "date" in points and plan.record is None:
        raise InputError("A run without weather has no dates. Give weather, or a column time.")
    if "until" not in options and plan.record is not None and plan.time_unit == "days":
        days = (pd.Timestamp(points["date"].max()).date() - plan.record.first).days + 1
        return plan.changed(until=max(days, 1))
    return plan


def _value_of(parameters: Any, name: str) -> float:
    value = as_table(parameters)
    for part in name.split("."):
        known: Any = dict(enumerate(value)) if isinstance(value, list) else value
        known = {str(key): each for key, each in known.items()} if isinstance(known, dict) else {}
        if part not in known:
            raise InputError(f"There is no parameter {name!r}. {suggest(part, known)}")
        value = known[part]
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{name} is {value!r:.60}. Only a single number can be fitted.")
    return float(value)


def _times(points: pd.DataFrame, steps: pd.DataFrame, plan: Plan) -> Floats:
    """Where to read the run. A date stands for the end of that day."""
    days = np.array([day.date.isoformat() for day in plan.days], str)
    midnights = at_midnights(plan.members[0], plan.days) if plan.days else np.zeros(1)
    if "time" in points:
        times = points["time"].to_numpy()
        outside = points["time"][times > steps["time"].iloc[-1] + ROUNDING]
    else:
        times = midnights[np.searchsorted(days, points["date"].to_numpy(str), "right")]
        outside = points["date"][~points["date"].between(*steps["date"].iloc[[0, -1]])]
    if len(outside):
        raise InputError(f"{outside.iloc[0]} is outside the run. Change its until, or its start.")
    # A line across a cut is like neither side of it, so the step on the same side is read.
    dated = midnights[:-1][np.isin(days, plan.settings.get("cutting", {}).get("dates", []))]
    cuts = {np.searchsorted(plan.grid, cut + ROUNDING): cut for cut in (*plan.cuts, *dated)}
    for row, cut in cuts.items():
        start, end = plan.grid.take([row - 1, row], mode="clip")
        within = (start < times) & (times < end)
        times = np.where(within, np.where(times > cut + ROUNDING, end, start), times)
    return times


def _at(points: pd.DataFrame, steps: pd.DataFrame, plan: Plan) -> Floats:
    """Between two steps, a straight line."""
    known = {plain_name(str(name)): name for name in steps.select_dtypes("number")}
    times = _times(points, steps, plan)
    values = np.empty(len(points))
    for column, rows in points.groupby("column").indices.items():
        if column not in known:
            raise InputError(f"The run has no column {column!r}. {suggest(column, known)}")
        values[rows] = np.interp(times[rows], steps["time"], steps[known[str(column)]])
        if np.isnan(values[rows]).any():
            time = times[rows][np.isnan(values[rows])][0]
            raise InputError(f"The run has no {column} at time {time:g}. Leave that value out.")
    return values
