import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import lightcanopy as lc

TILE = (-1, 2, 1, 5)

# de Wit's densities of inclination, up to a factor.
DENSITIES = {
    "spherical": np.sin,
    "planophile": lambda angle: 1 + np.cos(2 * angle),
    "erectophile": lambda angle: 1 - np.cos(2 * angle),
    "plagiophile": lambda angle: 1 - np.cos(4 * angle),
    "extremophile": lambda angle: 1 + np.cos(4 * angle),
    "uniform": np.ones_like,
}


def normals(mesh):
    a, b, c = mesh.vertices[mesh.faces.T]
    return np.cross(b - a, c - a) / (2 * mesh.area[:, None])


def centres(mesh):
    return mesh.vertices[mesh.faces].mean(axis=1)


def test_the_area_is_exact_though_the_leaves_do_not_divide_it():
    mesh = lc.leaf_cloud(2.5, TILE, leaf_area=0.0007)
    assert len(mesh.faces) == round(15 / 0.0007)
    assert_allclose(mesh.area, 15 / len(mesh.faces), rtol=1e-11)


def test_no_leaf_area_gives_no_leaves():
    assert lc.leaf_cloud(0, TILE).faces.shape == (0, 3)


@pytest.mark.parametrize("angles", ["spherical", "vertical", "horizontal"])
def test_whole_leaves_fill_the_layer_and_stay_in_it(angles):
    z = lc.leaf_cloud(3, TILE, height=(0.3, 0.4), angles=angles).vertices[:, 2]
    assert 0.3 <= z.min() < 0.301
    assert 0.399 < z.max() <= 0.4


def test_places_and_azimuths_are_uniform():
    mesh = lc.leaf_cloud(3, TILE, angles=40)
    (x, y, _), (east, north, _) = centres(mesh).T, normals(mesh).T
    for values, low, width in (x, -1, 2), (y, 2, 3), (np.arctan2(east, north), -np.pi, 2 * np.pi):
        assert stats.kstest(values, stats.uniform(low, width).cdf).pvalue > 1e-3


@pytest.mark.parametrize("name", DENSITIES)
def test_inclinations_follow_de_wit(name):
    inclinations = np.arccos(normals(lc.leaf_cloud(3, TILE, angles=name))[:, 2])
    edges = np.linspace(0, np.pi / 2, 10)
    below = np.array([integrate.quad(DENSITIES[name], 0, edge)[0] for edge in edges])
    expected = np.diff(below) / below[-1] * len(inclinations)
    # Stratified, so each end of a class is off by one leaf at most.
    assert_allclose(np.histogram(inclinations, edges)[0], expected, atol=2)


@pytest.mark.parametrize(("angles", "cosine"), [("horizontal", 1), ("vertical", 0), (60, 0.5)])
def test_fixed_angles_face_up(angles, cosine):
    assert_allclose(normals(lc.leaf_cloud(1, TILE, angles=angles))[:, 2], cosine, atol=1e-9)


@pytest.mark.parametrize(
    ("angles", "zenith", "projection"),
    [
        ("spherical", 0, 0.5),
        ("spherical", 60, 0.5),
        ("planophile", 0, 0.84883),
        ("planophile", 60, 0.47288),
        ("erectophile", 0, 0.42441),
        ("erectophile", 60, 0.50876),
    ],
)
def test_the_mean_projection_is_ross_g(angles, zenith, projection):
    view = np.sin(np.radians(zenith)), 0, np.cos(np.radians(zenith))
    shadows = np.abs(normals(lc.leaf_cloud(3, TILE, leaf_area=1e-4, angles=angles)) @ view)
    assert abs(shadows.mean() - projection) < 4 * stats.sem(shadows)


def test_a_seed_repeats_a_cloud():
    assert_array_equal(lc.leaf_cloud(1, TILE).vertices, lc.leaf_cloud(1.0, list(TILE)).vertices)


@pytest.mark.parametrize("change", [{"seed": 1}, {"height": (1, 2)}, {"angles": "planophile"}])
def test_clouds_that_share_a_scene_do_not_line_up(change):
    one, other = (centres(lc.leaf_cloud(1, TILE, **options))[:, 0] for options in ({}, change))
    assert abs(np.corrcoef(one, other)[0, 1]) < 4 / np.sqrt(len(one))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"leaf_area_index": -1}, "leaf_area_index is -1"),
        ({"tile": (0, 1, 0, 1)}, "xmin, ymin, xmax, ymax"),
        ({"height": 1}, "height is 1.0"),
        ({"height": (1, 0)}, "low first"),
        ({"height": (0, 0.01)}, "0.01 m deep"),
        ({"leaf_area": 0}, "leaf_area is 0"),
        ({"leaf_area": 20}, "together have 6 m²"),
        ({"leaf_area": 1e-12}, "6e.12 leaves"),
        ({"angles": "planofile"}, "Did you mean 'planophile'"),
        ({"angles": 120}, "angles is 120"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_clouds(change, message):
    with pytest.raises(lc.InputError, match=message):
        lc.leaf_cloud(**{"leaf_area_index": 1, "tile": TILE, **change})
