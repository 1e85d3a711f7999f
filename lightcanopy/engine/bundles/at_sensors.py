"""Sensors that share their directions. Each has exact lines, which end in the patches' light."""

from collections.abc import Callable

import numpy as np

from lightcanopy.engine.bundles.casting import Caster
from lightcanopy.engine.bundles.directions import across_the_sky
from lightcanopy.engine.bundles.lattices import lattices
from lightcanopy.engine.bundles.optics import from_channels, to_channels
from lightcanopy.engine.bundles.solver import Solver
from lightcanopy.util.checks import Floats
from lightcanopy_kernels.bundles.layout import SHIFT, WEIGHT
from lightcanopy_kernels.bundles.sensors import (
    SEEN_FIELDS,
    SENSOR_FIELDS,
    Bins,
    bin_sensors,
    cast_from_sensors,
    lay_out_sensors,
    read_sensors,
)
from lightcanopy_kernels.runtime.arrays import Float32s
from lightcanopy_kernels.runtime.channels import CHANNELS
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.sources.sensors import SensorArrays

WIDEST_EXPONENT = 4
"""Shared directions would too often miss the view of a narrower sensor."""

_SENSORS_IN_CELL = 4
_ASPECT = 2.5  # cells are narrow, as those of a row follow each other and are tested together
_PLASTIC = np.array([0.7548776662466927, 0.5698402909980532])  # Roberts's steps across a square


def sensor_batches(
    solver: Solver,
    sensors: SensorArrays,
    lines: int,
    lowest: float,
    advance: Callable[[float], None],
) -> tuple[Floats, Floats]:
    """Give (batches, sensors, bands) readings of all but the direct beams, and their bias.

    Each sensor has so many `lines` in each batch, none of which starts below `lowest`.
    """
    looking, sums = _Looking(solver, sensors, lowest), []
    for _ in solver.batches():
        sums.append(looking.batch(lines))
        advance(1 / solver.budget.batches)
    found, bands = np.stack(sums, axis=1), len(solver.emitters.uniform_radiance)
    # The weights add up to 1 only on average. The other batches' mean makes up the difference.
    others = found.sum(axis=1, keepdims=True) - found
    weight, others_weight = found[..., WEIGHT, None], others[..., WEIGHT, None]
    found += others * ((1 - weight) / np.maximum(others_weight, 1e-30))
    found[..., :SHIFT] -= found[..., SHIFT:]
    return from_channels(found, bands).astype(float), from_channels(
        found.mean(axis=1), bands, SHIFT
    )


class _Looking:
    def __init__(self, solver: Solver, sensors: SensorArrays, lowest: float) -> None:
        self._solver, self._lowest, self._count = solver, lowest, len(sensors.key)
        self._sensors = _fields_of(sensors)
        self._faces_up = bool((sensors.normal[:, 2] > 0.999).all() and sensors.exponent.min() >= 1)
        self._have_area = bool(sensors.area.any())
        self._bins: dict[int, Bins] = {}

    def batch(self, lines: int) -> Float32s:
        """Give (band groups, sensors, CHANNELS) sums."""
        solver, exchange, random = self._solver, self._solver.exchange, self._solver.random
        aimed = across_the_sky(solver.emitters, lines, random, 0.0 if self._faces_up else 1.0)
        if solver.triangles.tile.any():  # as many cells from any direction
            aimed = aimed._replace(density=0.5 / aimed.towards[:, 2])
        density = (
            self._count / _SENSORS_IN_CELL * solver.budget.density / max(solver.budget.lines, 1)
        )
        cells = aimed._replace(shift=0 * aimed.shift)
        bundles = lattices(solver.triangles, solver.ground, cells, density, random, _ASPECT)
        spots = (np.arange(lines)[:, None] * _PLASTIC + random.random(2)) % 1 - 0.5
        spots *= self._have_area
        skies = to_channels(aimed.light)
        unit = WIDEST_EXPONENT * (aimed.weight @ (aimed.light + solver.brightest)).max() / 2**31
        lights = exchange.lights(skies, aimed.weight / unit)
        nearest = all(light.is_opaque for light in lights[0])
        tallies = np.zeros((solver.casters.threads, len(skies), self._count, CHANNELS), np.int32)

        def look(caster: Caster, index: int) -> None:
            bundle, groups = bundles[index], solver.triangles.groups
            bins = self._bins_of(caster, int(bundle["columns"] * bundle["rows"]))
            spot = tuple(spots[index].tolist())
            bin_sensors(self._sensors, spot, self._lowest, solver.grid, bundle, bins)
            chain = caster.cast(
                self._count, cast_from_sensors, groups, solver.grid, bundle, bins, nearest
            )
            for light, own in zip(lights[index], tallies[caster.thread], strict=True):
                read_sensors(chain.keys, nearest, light, bins, own)

        solver.casters.run(look, lines)
        return np.asarray(tallies.sum(axis=0, dtype=np.int32) * unit, dtype=np.float32)

    def _bins_of(self, caster: Caster, cells: int) -> Bins:
        if caster.thread not in self._bins:
            views = np.zeros((2, SEEN_FIELDS, self._count + WIDTH), np.float32)
            cell, ground, sensor, end = np.zeros((4, self._count + WIDTH), np.uint32)
            self._bins[caster.thread] = Bins(views[0], cell, ground, cell, views[1], sensor, end)
        return self._bins[caster.thread]._replace(first=np.empty(cells + 3, np.uint32))


def _fields_of(sensors: SensorArrays) -> Float32s:
    fields = np.zeros((SENSOR_FIELDS, len(sensors.key) + WIDTH), np.float32)
    lay_out_sensors(sensors, fields)
    return fields
