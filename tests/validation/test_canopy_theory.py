"""Endless clouds of small leaves, against Beer's law and the two-stream solution.

One cloud is one random draw, which a result's standard error knows nothing of. So each figure is a
mean over several clouds, and its error comes from their spread.
"""

import numpy as np
import pytest

import lightcanopy as lc
from support.canopies import BLACK, scene_of
from support.stands import SUN_AND_SKY, assert_agree

TILE = (0, 0, 2, 2)
CLOUDS = 10

# G at a zenith angle, by quadrature of de Wit's densities.
PROJECTIONS = {
    "spherical": {0: 0.5, 60: 0.5},
    "planophile": {0: 0.84883, 60: 0.47288},
    "erectophile": {0: 0.42441, 60: 0.50876},
}


def mean_of(draws):
    return np.mean(draws, axis=0), np.std(draws, axis=0, ddof=1) / np.sqrt(len(draws))


@pytest.mark.parametrize("angles", PROJECTIONS)
def test_beers_law_under_a_sun(angles):
    """Each of two bands has a sun of its own."""
    zeniths, projections = np.array(list(PROJECTIONS[angles].items())).T
    suns = [
        lc.Sun(colour, elevation=90 - zenith, azimuth=115)
        for colour, zenith in zip(np.eye(2), zeniths, strict=True)
    ]
    floor = lc.Sensors([1, 1, 0], area=4)
    gaps = []
    for seed in range(CLOUDS):
        cloud = lc.leaf_cloud(2, TILE, leaf_area=4e-4, angles=angles, seed=seed)
        scene = scene_of((cloud, BLACK), bands=["high", "low"], ground=0, tile=TILE)
        forwards = lc.absorb(scene, suns, method="lights", total_rays=20_000, seed=seed).balance
        backwards = lc.sense(scene, floor, suns, rays=10_000, seed=seed)
        gaps.append([forwards.ground, backwards.value[0]])
    expected = np.exp(-projections * 2 / np.cos(np.radians(zeniths)))
    assert_agree(mean_of(gaps), (expected, 0), precision=0.01)


def test_horizontal_leaves_follow_the_two_stream_solution():
    """It is exact for them under any light: they stop the same share from every direction."""
    leaf = lc.Material([0.4957, 0.0546], [0.4409, 0.0149], transmission="diffuse")
    shares = []
    for seed in range(CLOUDS):
        cloud = lc.leaf_cloud(3, TILE, height=(0, 4), leaf_area=6e-4, angles=0, seed=seed)
        scene = scene_of((cloud, leaf), bands=["nir", "par"], ground=[0.159, 0.127], tile=TILE)
        light = lc.absorb(scene, SUN_AND_SKY, method="lights", total_rays=25_000, seed=seed)
        shares.append([light.balance.escaped, light.balance.canopy])
    expected = np.array([(0.535373, 0.028007), (0.175239, 0.926210)])
    assert_agree(mean_of(shares), (expected, 0), precision=0.003)
