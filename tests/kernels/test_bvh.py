"""The BVH against brute force. test_vector_widths.py repeats this file at the other widths."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import lightcanopy as lc
from lightcanopy_kernels.bvh import building, morton
from lightcanopy_kernels.bvh.building import build_bvh
from lightcanopy_kernels.bvh.layout import MAX_DEPTH
from lightcanopy_kernels.runtime import threads
from lightcanopy_kernels.runtime.target import WIDTH
from lightcanopy_kernels.traversal.casting import first_hits
from support.canopies import SKY, scattered_sensors, unit
from support.stands import POSES, assert_same_paths, plant, written_out


def box_area(bvh):
    """The summed surface of all the boxes, to which the cost of a search is proportional."""
    x, y, z = np.maximum(bvh.boxes[:, 3:] - bvh.boxes[:, :3], 0).transpose(1, 0, 2)
    return 2 * (x * y + y * z + z * x).sum(dtype=np.float64)


def build(corners):
    corners = np.ascontiguousarray(corners, np.float32).reshape(-1, 9)
    return build_bvh(corners, np.zeros(len(corners), np.int32))


def cast(corners, origins, directions):
    lines = np.hstack(np.broadcast_arrays(origins, directions)).astype(np.float32)
    hits = np.full(len(lines), -2, np.int32)
    first_hits(build(corners), 1e-9, lines, hits)
    return hits


def brute_force(corners, origins, directions):
    """Möller and Trumbore's test in float64, for every ray and triangle.

    Gives the distance; then, in float32 roundings, how far inside the nearest edge the ray passes
    and how far from the triangle's plane it starts.
    """
    a, b, c = np.moveaxis(corners, 1, 0)
    start, heading = origins[:, None] - a, directions[:, None]
    p, q = np.cross(heading, c - a), np.cross(start, b - a)
    area = np.sum(p * (b - a), axis=-1)
    u, v = np.sum(start * p, axis=-1), np.sum(heading * q, axis=-1)
    edges = np.linalg.norm([c - a, b - a, c - b], axis=-1)[:, None]
    inside = (np.array([u, v, area - u - v]) * np.sign(area) / edges).min(axis=0)
    rounding = 2.0**-24 * (np.linalg.norm(start, axis=-1) + edges.max(axis=0))
    with np.errstate(all="ignore"):
        volume = np.sum(q * (c - a), axis=-1)
        height = np.abs(volume) / np.linalg.norm(np.cross(b - a, c - a), axis=-1)
        plane_rounding = 2.0**-24 * np.linalg.norm(np.abs(corners).max(axis=1), axis=-1)
        return volume / area, inside / rounding, height / plane_rounding


def cloud(random, count):
    return random.uniform(-1, 1, (count, 1, 3)), random.normal(0, 0.1, (count, 3, 3))


def clumps(random, count):
    centres = random.uniform(-50, 50, (4, 1, 3))[random.integers(4, size=count)]
    return centres + random.normal(0, 0.05, (count, 1, 3)), random.normal(0, 0.02, (count, 3, 3))


def mixed_sizes(random, count):
    sizes = 10 ** random.uniform(-2.5, 1, (count, 1, 1))
    return random.uniform(-1, 1, (count, 1, 3)), sizes * random.normal(size=(count, 3, 3))


def needles(random, count):
    along = random.normal(size=(count, 1, 3)) * np.array([-1, 1, 1])[:, None]
    return random.uniform(-1, 1, (count, 1, 3)), along + random.normal(0, 0.003, (count, 3, 3))


def level(random, count):
    centres, offsets = cloud(random, count)
    return centres, offsets * (1, 1, 0)


def one_centre(random, count):
    reach = random.normal(size=(count, 1, 3))
    inside = reach * random.uniform(-1, 1, (count, 1, 3))
    return 0, np.concatenate([reach, -reach, inside], axis=1)


def organs(random, count, size=0.1):
    """Fans that nearly fill a leaf, one after another as a plant model draws them."""
    fan, blade = np.divmod(np.arange(count), WIDTH - 1)
    angles = 1.6 / WIDTH * (blade[:, None, None] + np.array([0, 0, 1])[:, None])
    along, across = random.normal(0, size, (2, fan[-1] + 1, 1, 3))[:, fan]
    rim = along * np.cos(angles) + across * np.sin(angles)
    return random.uniform(-1, 1, (fan[-1] + 1, 1, 3))[fan], rim * np.array([0, 1, 1])[:, None]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    shape=st.sampled_from([cloud, clumps, mixed_sizes, needles, level, one_centre, organs]),
    count=st.sampled_from([1, 2, WIDTH, WIDTH + 1, WIDTH**2 + 1]) | st.integers(1, 2500),
    seed=st.integers(0, 2**32),
)
def test_the_nearest_hit_is_that_of_brute_force(shape, count, seed):
    random = np.random.default_rng(seed)
    corners = np.add(*shape(random, count)).astype(np.float32).astype(float)
    # Aim near triangles, so that most rays hit; every third ray is parallel to an axis.
    directions = unit(random.normal(size=(150, 3)))
    directions[::3] = np.eye(3)[random.integers(3, size=50)] * random.choice([-1, 1], (50, 1))
    weights = random.dirichlet([1] * 3, 150) * 1.3 - 0.1
    targets = np.einsum("rc,rcx->rx", weights, corners[random.integers(count, size=150)])
    origins = targets - directions * random.uniform(-0.2, 2, (150, 1))
    origins, directions = (each.astype(np.float32).astype(float) for each in (origins, directions))

    hits = cast(corners, origins, directions)
    distance, margin, height = brute_force(corners, origins, directions)
    # Within rounding of an edge or of the origin, either answer is right.
    certain = np.where((margin > 8) & (height > 8) & (distance > 0), distance, np.inf).min(axis=1)
    possible = (margin > -8) & (distance > 0)
    rows, found = np.arange(150), hits >= 0
    assert (hits >= -1).all()
    assert possible[rows, hits][found].all()
    assert (np.where(found, distance[rows, hits], np.inf) <= certain + 1e-4).all()


def test_a_tree_of_many_chunks_finds_every_triangle():
    random = np.random.default_rng(0)
    corners = random.uniform(-1, 1, (200_000, 1, 3)) + random.normal(0, 2e-3, (200_000, 3, 3))
    normals = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    hits = cast(corners, corners.mean(axis=1) + 1e-5 * normals, -normals)
    assert np.mean(hits == np.arange(200_000)) > 1 - 1e-4  # the rest have a neighbour in the way
    assert (hits >= 0).mean() > 1 - 1e-5


@pytest.mark.parametrize("shape", [cloud, organs])
def test_the_tree_is_the_same_bits_on_any_number_of_threads(monkeypatch, shape):
    corners = np.add(*shape(np.random.default_rng(0), 150_000)).astype(np.float32).reshape(-1, 9)
    surface = np.arange(len(corners), dtype=np.int32) % 7
    trees = []
    for count in (1, 3):
        for module in (building, morton, threads):
            monkeypatch.setattr(module, "thread_count", lambda count=count: count)
        trees.append(build_bvh(corners, surface))
    assert all(one.tobytes() == other.tobytes() for one, other in zip(*trees, strict=True))
    bvh, used = trees[0], trees[0].triangle >= 0
    by_lane = bvh.corners.transpose(0, 2, 1)
    assert (by_lane[used] == corners[bvh.triangle[used]]).all()
    assert not by_lane[~used].any()
    assert (bvh.surface == np.where(used, bvh.triangle % 7, -1)).all()


def test_no_ray_slips_through_an_edge_or_a_corner():
    random = np.random.default_rng(1)
    points = unit(random.normal(size=(3000, 3))).astype(np.float32)
    corners = points[ConvexHull(points).simplices]
    share = random.random((len(corners), 1))
    targets = np.vstack([points, share * corners[:, 0] + (1 - share) * corners[:, 1]])
    for origin in (np.zeros(3), *random.uniform(-0.5, 0.5, (10, 3))):
        assert (cast(corners, origin, unit(targets - origin)) >= 0).all()


def test_rays_that_run_equally_along_two_or_three_axes():
    hull = ConvexHull(unit(np.random.default_rng(2).normal(size=(300, 3))))
    steps = np.reshape(np.meshgrid(*[range(-2, 3)] * 3), (3, -1)).T
    directions = unit(steps[steps.any(axis=1)])
    nearness = directions @ hull.equations[:, :3].T / -hull.equations[:, 3]
    hits = cast(hull.points[hull.simplices], np.zeros(3), directions)
    np.testing.assert_array_equal(hits, nearness.argmax(axis=1))


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("heading", [1, -1])
@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_a_ray_along_an_axis_that_starts_on_box_planes(axis, heading, zero):
    """Rays run exactly along the faces of the boxes of a tiled wall, its outer ones too."""
    grid = np.reshape(np.meshgrid(np.arange(-20, 20), np.arange(0, 40), heading), (3, -1)).T
    square = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 0, 0), (1, 1, 0), (0, 1, 0)])
    wall = np.roll(grid[:, None] + square, axis, axis=-1)
    origins = np.roll(np.vstack([grid, grid + square[2]]) * (1, 1, 0), axis, axis=-1)
    assert (cast(wall, origins, np.roll([zero, zero, heading], axis)) >= 0).all()


def spiral(count):
    """Sizes and gaps that grow geometrically, which make an ordinary tree into a chain."""
    scale = np.geomspace(1e-30, 1e9, count)[:, None, None]
    return scale * np.array([(1, 0, 0), (1, 0.1, 0), (1, 0, 0.1)])


@pytest.mark.parametrize(
    "corners",
    [spiral(300), spiral(50_000), np.zeros((50_000, 9)), np.tile(np.eye(3), (50_000, 1, 1))],
    ids=["short spiral", "long spiral", "one point", "one triangle"],
)
def test_no_input_makes_a_deep_or_sparse_tree(corners):
    bvh = build(corners)
    assert sorted(bvh.triangle[bvh.triangle >= 0]) == list(range(len(corners)))
    assert len(bvh.corners) <= 2 * len(corners) / WIDTH
    depth, node = 1, 0
    while node >= 0:
        depth, node = depth + 1, bvh.first_child[node]
    assert depth <= 1 + np.log(len(corners)) / np.log(WIDTH / 2) < MAX_DEPTH


def test_a_far_off_triangle_does_not_spoil_the_order():
    def typical_box_side(corners):
        bvh = build(corners)
        sides = bvh.boxes[bvh.first_child[0] :, 3:] - bvh.boxes[bvh.first_child[0] :, :3]
        return np.median(sides[np.isfinite(sides)])

    centres, offsets = cloud(np.random.default_rng(0), 20_000)
    near = centres + offsets / 10
    assert typical_box_side([*near, near[0] + 1e8]) < 1.2 * typical_box_side(near)


def follows_the_mesh(bvh):
    """Whether each leaf holds consecutive triangles."""
    return (bvh.triangle == bvh.triangle[:, :1] + np.arange(WIDTH))[bvh.triangle >= 0].all()


def test_leaves_follow_organs_and_give_the_hits_of_any_other_order():
    random = np.random.default_rng(0)
    corners, order = np.add(*organs(random, 40_000, size=0.05)), random.permutation(40_000)
    assert follows_the_mesh(build(corners))
    assert not follows_the_mesh(build(corners[order]))
    origins, directions = random.uniform(-1, 1, (5000, 3)), unit(random.normal(size=(5000, 3)))
    hits, shuffled = cast(corners, origins, directions), cast(corners[order], origins, directions)
    assert (hits >= 0).mean() > 0.3
    np.testing.assert_array_equal(hits, np.where(shuffled < 0, -1, order[shuffled]))


@pytest.mark.parametrize("start", [0, 20_000, 284_000])
def test_a_part_in_disorder_gets_no_vast_leaves(start):
    """Wherever it is: a sample of the mesh may miss it."""
    random = np.random.default_rng(0)
    corners = np.add(*organs(random, 300_000, size=0.02))
    centres, offsets = cloud(random, 16_000)
    corners[start : start + 16_000] = centres + offsets / 10
    assert box_area(build(corners)) < 1.1 * box_area(build(random.permutation(corners)))


def test_box_area_counts_each_box_once():
    # One leaf, under a leaf parent, under the root.
    assert box_area(build([(0, 0, 0), (1, 2, 0), (0, 0, 3)])) == 2 * 2 * (2 + 3 + 6)


def test_instances_of_a_shallow_and_a_deep_tree_are_searched_together(true_instances):
    """One level of the search then holds both leaf parents and the nodes above them."""
    scene = lc.Scene()
    for seed, leaves in enumerate((3, 5000)):
        scene.add(plant(leaves, seed), at=POSES)
    sensors = scattered_sensors(300)
    assert_same_paths(*(lc.sense(each, sensors, SKY) for each in (scene, written_out(scene))))
