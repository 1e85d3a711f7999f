"""Calibration, step 2: annealing for the lines of equations 5 and 7 to 9.

With the observed topology imposed, step 1 has fixed the biomass that every bud had. So each line
is fitted on its own, to pairs of a biomass and a count, without growing the plant again.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import dual_annealing, linprog

from plantmodels.greenlab.development import Counts
from plantmodels.greenlab.equations import stepped
from plantmodels.greenlab.fitting import value_of
from plantmodels.greenlab.parameters import ZONES, Parameters
from plantmodels.greenlab.plant import Plant
from plantmodels.species.plot import Floats


@dataclass(frozen=True)
class Observed:
    """The counts that one line should give."""

    name: str
    """Of its intercept, such as "age1.zone2.alpha"."""
    biomass: Floats
    least: Floats
    most: Floats
    count: Floats
    open_ended: Any
    """Where the count is the life so far of an axis that still grows."""

    def predicted(self, line: Any) -> Floats:
        count = stepped(line[0], line[1], self.biomass, self.least, self.most)
        return np.where(self.open_ended, np.minimum(count, self.count), count)

    def misfit(self, line: Any) -> float:
        return float(((self.predicted(line) - self.count) ** 2).sum())

    def line_in(self, p: Parameters) -> tuple[float, float]:
        return value_of(p, self.name), value_of(p, f"{self.name}_slope")

    def says_nothing_new(self, p: Parameters) -> bool:
        """Whether the counts never vary, and the line in `p` already gives them."""
        closed = self.count[self.open_ended == 0]
        return len(np.unique(closed)) < 2 and not self.misfit(self.line_in(p))


def uses(plant: Plant) -> Iterator[tuple[str, str, int, tuple[int, ...]]]:
    """Each time that an equation shaped the plant: its name, its line's, the cycle and place."""
    s = plant.structure
    for cycle, age in np.argwhere(s.units_formed[: plant.cycle + 1]).tolist():
        for zone, name in enumerate(ZONES):
            yield "beta", f"age{age + 1}.{name}.beta", cycle, (age, zone)
            if zone and s.phytomers[cycle, age, zone]:
                yield "alpha", f"age{age + 1}.{name}.alpha", cycle, (age, zone)
        yield "delta", f"age{age + 1}.delta", cycle, (age,)
        if s.axes_formed[cycle, age]:
            yield "gamma", f"age{age + 1}.gamma", cycle, (age,)


def observations(plant: Plant, counts: Counts) -> list[Observed]:
    """From a plant that grew with `counts` imposed."""
    rows: dict[str, list[list[float]]] = {}
    for equation, line, cycle, place in uses(plant):
        if not np.isnan(count := counts[equation][cycle][place]):
            *given, made = plant.development.decisions[equation, cycle]
            growing = np.isinf(count)
            rows.setdefault(line, []).append(
                [
                    *(np.broadcast_to(each, made.shape)[place] for each in given),
                    plant.cycle - cycle + 1 if growing else count,
                    growing,
                ]
            )
    return [Observed(line, *np.array(rows[line]).T) for line in sorted(rows)]


def fit_line(seen: Observed, start: tuple[float, float], seed: int) -> tuple[Floats, Floats]:
    """The intercept and slope; and the least and most of each that give the very same counts."""
    if not np.ptp(seen.biomass):
        middle = np.round(seen.count.mean())
        return np.array([middle + 0.5, 0]), np.array([[-np.inf, middle + 1], [0, np.inf]])

    # The line is searched by its height at the mean biomass and its rise over one standard
    # deviation, which are nearly independent.
    mean, spread = seen.biomass.mean(), seen.biomass.std()
    to_line = np.array([[1, -mean / spread], [0, 1 / spread]])
    reach = 3 * (np.ptp(seen.count) + 1)
    bounds = [(seen.count.min() - reach, seen.count.max() + 1 + reach), (0, reach)]

    def cost(point: Floats) -> float:
        # The criterion is flat between steps. The small second term leads towards the next one.
        line = to_line @ point
        height = np.clip(line[0] + line[1] * seen.biomass, seen.least, seen.most + 0.5)
        height = np.where(seen.open_ended, np.minimum(height, seen.count + 0.5), height)
        away = np.maximum(np.abs(height - seen.count - 0.5) - 0.5, 0).mean()
        return seen.misfit(line) + float(away / (1 + away))

    # Where a line gives every count, linear programming finds it, however narrow its polygon.
    if exact := _plateau(seen, seen.count, to_line, bounds):
        return exact[0] if seen.misfit(start) else np.array(start), exact[1]
    # Each round searches closer about the best so far, for the best plateaus are tiny.
    point, box = None, np.array(bounds)
    for width in (1, 0.25, 0):
        point = dual_annealing(cost, box, maxiter=200, no_local_search=True, seed=seed, x0=point).x
        box = np.maximum(point[:, None] + [-width, width], [[-np.inf], [0.0]])
    best = to_line @ np.asarray(point)
    plateau = _plateau(seen, seen.predicted(best), to_line, bounds)
    return plateau or (best, np.column_stack([best, best]))


def _plateau(
    seen: Observed, counts: Floats, to_line: Floats, bounds: list[tuple[Any, Any]]
) -> tuple[Floats, Floats] | None:
    """The lines that give `counts` form a polygon. Its middle, and its extent."""
    heights = np.column_stack([np.ones(len(counts)), seen.biomass]) @ to_line
    floor = counts > seen.least
    ceiling = (counts < seen.most) & ~(seen.open_ended.astype(bool) & (counts >= seen.count))
    sides = np.vstack([-heights[floor], heights[ceiling]])
    limits = np.concatenate([-counts[floor], counts[ceiling] + 1])
    with_margin = np.column_stack([sides, np.ones(len(sides))])
    middle = linprog([1e-6, 1e-6, -1], with_margin, limits, bounds=[*bounds, (0, 0.5)])
    if not middle.success or middle.x[2] < 1e-9:
        return None

    def end(row: Floats, sign: int) -> float:
        found = linprog(sign * row, sides, limits, bounds=[(None, None), (0, None)])
        return float(sign * (found.fun if found.success else -np.inf)) + 0

    ends = [[end(row, 1), end(row, -1)] for row in to_line]
    return to_line @ middle.x[:2], np.array(ends)
