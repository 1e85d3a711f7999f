import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import lightcanopy as lc

# Anticlockwise outlines, with their areas.
DART = [(0, 0), (2, 1), (4, 0), (2, 3)], 4 * 3 / 2 - 4 * 1 / 2
U = [(0, 0), (1.5, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3), (0, 3)], 9 - 2
ANGLES = np.arange(14) * np.pi / 7
STAR = (
    np.tile([3, 1], 7)[:, None] * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]),
    14 * 3 * 1 * np.sin(np.pi / 7) / 2,
)


def as_obj(polygons):
    lines = []
    for points in polygons:
        lines += [f"v {x} {y} {z}" for x, y, z in points]
        lines.append("f " + " ".join(map(str, range(-len(points), 0))))
    return "\n".join(lines)


@pytest.mark.parametrize(("outline", "area"), [DART, U, STAR])
@pytest.mark.parametrize("origin", [(0, 0, 0), (6e5, 5e6, 100)])
def test_concave_polygons_keep_area_and_front(write, area_vectors, outline, area, origin):
    flat = np.pad(outline, ((0, 0), (0, 1)))
    turns = Rotation.random(len(flat), 1).as_matrix()
    polygons = [np.roll(flat, start, axis=0) @ turn.T + origin for start, turn in enumerate(turns)]
    mesh = lc.read_mesh(write("a.obj", as_obj(polygons)))
    shape = len(polygons), len(flat) - 2
    assert_allclose(mesh.area.reshape(shape).sum(axis=1), area, rtol=1e-7)
    total = area_vectors(mesh).reshape(*shape, 3).sum(axis=1)
    assert_allclose(total, area * turns[:, :, 2], atol=1e-7)


@pytest.mark.parametrize(
    "outline",
    [
        [(0, 0), (1, 1), (1, 0), (0, 1)],
        [(0, 0), (3, 2), (3, 0), (0, 1)],
        [(0, 0), (4, 3), (5, 1), (4, 0), (0, 1)],
    ],
)
def test_crossed_outlines_warn(write, outline):
    polygons = [np.eye(3), np.pad(outline, ((0, 0), (0, 1)))]
    with pytest.warns(lc.LightCanopyWarning, match="crosses itself.*face 1"):
        lc.read_mesh(write("a.obj", as_obj(polygons)))


def test_a_polygon_without_area_stays(write):
    line = np.outer([0, 3, 1, 2, 5], [0.1, 0.7, 0.3])
    assert_allclose(lc.read_mesh(write("a.obj", as_obj([line]))).area, [0, 0, 0], atol=1e-14)
