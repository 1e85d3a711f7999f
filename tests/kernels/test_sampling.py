"""Chi-square tests of the samplers, against their densities."""

import numba
import numpy as np
import pytest
from scipy import stats

from lightcanopy.queries.sensing import MAX_RAYS
from lightcanopy_kernels.maths import sampling
from lightcanopy_kernels.optics.emitters import no_emitters
from lightcanopy_kernels.sources.samples import MAX_PRIMARY_RAYS, PRIMARY_SAMPLE
from lightcanopy_kernels.sources.sensors import SensorArrays, generate_sensor_rays
from support.canopies import unit

NORMALS = [(0, 0, 1), (0, 0, -1), (1, 0, 0), (1e-9, 0, -1), (0.3, -0.5, 0.8)]


def generate(normal, exponent, sensors, rays, area=0.0, lines=2):
    arrays = SensorArrays(
        np.zeros((sensors, 3)),
        np.tile(unit(np.array(normal, float)), (sensors, 1)),
        np.full(sensors, float(exponent)),
        np.full(sensors, area),
        np.arange(sensors, dtype=np.uint64),
    )
    primaries = np.empty((sensors, rays, 1), PRIMARY_SAMPLE)
    on_surface = np.zeros(sensors, bool)
    generate_sensor_rays(
        arrays, on_surface, no_emitters(1), np.uint64(3), rays, 0, -np.inf, lines, primaries
    )
    return primaries[:, :, 0]


def as_uniform(directions, normal, exponent):
    """Map directions to the unit square, which they fill evenly if their density is cos^n."""
    normal = unit(np.array(normal, float))
    first = unit(np.cross(normal, (0.1, 0.9, 0.2)))
    turn = np.arctan2(directions @ first, directions @ np.cross(normal, first)) / (2 * np.pi) + 0.5
    assert (directions @ normal > 0).all()
    np.testing.assert_allclose(np.linalg.norm(directions, axis=-1), 1, atol=1e-6)
    return np.clip(1 - (directions @ normal) ** (exponent + 1), 0, 1), turn


def assert_uniform(u, v):
    counts, _, _ = np.histogram2d(u, v, bins=16, range=[(0, 1), (0, 1)])
    assert counts.sum() == len(u)
    assert stats.chisquare(counts.ravel()).pvalue > 1e-3


@pytest.mark.parametrize("exponent", [0, 1, 20])
@pytest.mark.parametrize("normal", NORMALS)
@pytest.mark.parametrize(("rays", "most"), [(1, 2), (20, 2), (1, 3), (20, MAX_PRIMARY_RAYS)])
def test_sensor_directions(normal, exponent, rays, most):
    # One ray picked at random from each sensor, because chi-square needs independent samples.
    count = 30_000
    picks, lines = np.random.default_rng(0).integers([[rays], [most]], size=(2, count))
    primaries = generate(normal, exponent, count, rays, lines=most)[np.arange(count), picks]
    assert_uniform(*as_uniform(primaries["directions"][np.arange(count), lines], normal, exponent))


@pytest.mark.parametrize("normal", NORMALS)
def test_lambertian_directions(normal):
    axis = tuple(unit(np.array(normal, float)))
    assert_uniform(
        *as_uniform(bounce(axis, np.random.default_rng(1).random((10**5, 2))), normal, 1)
    )


@numba.njit
def bounce(axis, numbers):
    directions = np.empty((len(numbers), 3))
    for i in range(len(numbers)):
        directions[i] = sampling.lambertian_direction(axis, numbers[i, 0], numbers[i, 1])
    return directions


@pytest.mark.parametrize("normal", NORMALS)
def test_guided_directions_rise_more_and_weigh_in_as_lambertian_ones(normal):
    axis, random = unit(np.array(normal, float)), np.random.default_rng(2)
    plain = bounce(tuple(axis), random.random((10**5, 2)))
    directions, weights = guide(tuple(axis), plain, random.random(len(plain)))
    kept = random.uniform(0, weights.max(), len(weights)) < weights
    assert_uniform(*as_uniform(directions[kept], normal, 1))
    assert weights.mean() == pytest.approx(1, abs=4 * stats.sem(weights) + 1e-9)
    if abs(axis[2]) < 0.9:  # about a vertical normal, mirror images are equally high
        assert directions[:, 2].mean() > 2 / 3 * axis[2] + 4 * stats.sem(directions[:, 2])


@numba.njit
def guide(axis, plain, numbers):
    directions, weights = np.empty_like(plain), np.empty_like(numbers)
    for i, (x, y, z) in enumerate(plain):
        directions[i], weights[i] = sampling.guided_direction(axis, (x, y, z), numbers[i])
    return directions, weights


def test_origins_fill_a_square_with_one_level_edge():
    origins = generate((0, 3, 4), 1, 1, 50_000, area=0.25)["start"][0]
    np.testing.assert_allclose(origins @ (0, 0.6, 0.8), 0, atol=1e-7)
    assert_uniform(origins[:, 0] / 0.5 + 0.5, origins @ (0, -0.8, 0.6) / 0.5 + 0.5)


@numba.njit
def ring_of_cell(cell, cells, by_angle):
    return sampling.ring_of_cell(cell, cells, by_angle)


@pytest.mark.parametrize("by_angle", [False, True])
@pytest.mark.parametrize("cells", [*range(1, 40), 1000, 12345])
def test_rings_hold_every_cell_once(cells, by_angle):
    rings = sorted({ring_of_cell(cell, cells, by_angle) for cell in range(cells)})
    assert [cell for first, end in rings for cell in range(first, end)] == list(range(cells))


@pytest.mark.parametrize("cells", [160, 10**4, MAX_PRIMARY_RAYS * MAX_RAYS])
def test_cells_that_are_cut_by_angle_are_not_tall_even_at_the_horizon(cells):
    first, end = np.transpose(
        [ring_of_cell(cell, cells, True) for cell in np.linspace(0, cells - 1, 160).astype(int)]
    )
    top, bottom = np.arcsin(np.sqrt([first / cells, end / cells]))
    width = 2 * np.pi * np.sin((top + bottom) / 2) / (end - first)
    shape = (bottom - top) / width
    assert shape.max() < 2
    assert np.median(shape) > 1 / 2


def test_rings_do_not_overflow_at_the_most_rays():
    cells = MAX_PRIMARY_RAYS * MAX_RAYS
    first, end = ring_of_cell(cells - 1, cells, False)
    assert end == cells
    assert end - first == pytest.approx(2 * np.sqrt(np.pi * cells), rel=1e-3)


def test_point_on_circle():
    circle = numba.njit(lambda turn: sampling.point_on_circle(turn))
    turns = np.linspace(0, 1, 1001)
    expected = np.c_[np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]
    np.testing.assert_allclose([circle(turn) for turn in turns], expected, rtol=0, atol=1e-8)
