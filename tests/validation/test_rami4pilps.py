"""The open forests of RAMI4PILPS (Widlowski et al. 2011), against the model raytran.

The crowns' places were not published, so ours are random. That is good to 0.01.
"""

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc

SIDE, RADIUS, LEAF_AREA_DENSITY = 250, 5, 0.75


@pytest.fixture(scope="module")
def crown():
    """A ball cut out of a cube of leaves."""
    square = (-RADIUS, -RADIUS, RADIUS, RADIUS)
    cube = lc.leaf_cloud(12 * LEAF_AREA_DENSITY, square, height=(-6, 6), leaf_area=0.01)
    distance = np.linalg.norm(cube.vertices[cube.faces].mean(axis=1), axis=1)
    count = round(LEAF_AREA_DENSITY * 4 / 3 * np.pi * RADIUS**3 / 0.01)
    return lc.Mesh(cube.vertices, cube.faces[np.argsort(distance)[:count]])


def places_apart(count, random):
    """Centres of crowns that do not overlap in plan, across the tile's edges either."""
    places = np.empty((0, 2))
    while len(places) < count:
        tries = random.uniform(0, SIDE, (50, 2))
        gaps = (tries[:, None] - places + SIDE / 2) % SIDE - SIDE / 2
        free = (np.linalg.norm(gaps, axis=2) >= 2 * RADIUS).all(axis=1)
        places = np.r_[places, tries[free][:1]]
    return np.c_[places, random.uniform(7, 11, count)]


@pytest.mark.parametrize("crowns", [80, 239, 398])
def test_absorbed_and_reflected_shares(shared, crown, crowns):
    """The three soils are three bands."""
    table = pd.read_csv(shared / "reference/rami4pilps-visible.csv")
    table = table[np.isclose(table["lai"], crowns * crown.area.sum() / SIDE**2, rtol=1e-3)]
    assert len(table) == 9
    soils = dict(zip(table["soil"], table["soil_albedo"], strict=True))
    leaf = lc.Material(*table[["leaf_r", "leaf_t"]].iloc[0], transmission="diffuse")
    scene = lc.Scene(bands=list(soils), ground=soils, tile=(0, 0, SIDE, SIDE))
    scene.add(crown, leaf, at=places_apart(crowns, np.random.default_rng(0)))
    for zenith, rows in table.groupby("sza_deg"):
        light = lc.Sky(1) if zenith == "iso" else lc.Sun(1, elevation=90 - float(zenith), azimuth=0)
        balance = lc.absorb(scene, light, method="lights", total_rays=60_000).balance
        assert list(rows["soil"]) == list(soils)
        np.testing.assert_allclose(balance.canopy, rows["absorbed"], atol=0.01, rtol=0)
        np.testing.assert_allclose(balance.escaped, rows["reflected"], atol=0.01, rtol=0)
