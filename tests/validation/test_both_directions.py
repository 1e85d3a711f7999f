"""Paths from the lights and paths from the surfaces are independent ways to the same light."""

import functools

import numpy as np
import pytest

import lightcanopy as lc
from support.backends import backend_in_use
from support.canopies import DOWN, UP
from support.stands import (
    FORWARD_RMS,
    METHODS,
    SUN,
    SUN_AND_SKY,
    TILE,
    absorbed_by,
    assert_agree,
    columns,
    shares_of,
    stand,
    two_faced,
)

TILE_AREA = 0.8
RAYS = 50_000
CLEAR = lc.Sky(1, model="clear", sun_elevation=25, sun_azimuth=250)
TABLE = lc.Sky.from_directions(
    1, elevation=np.linspace(8, 90, 9), azimuth=np.arange(9) * 100, weight=np.arange(1, 10)
)
COLOURED = [
    lc.Sun([700, 0, 50], elevation=55, azimuth=180),
    lc.Sun([0, 100, 300], elevation=15, azimuth=80),
    lc.Sky([100, 400, 0], model="overcast"),
]
CASES = {
    "sun, direct": (SUN, 1, two_faced("direct"), {}),
    "sun, diffuse": (SUN, 1, two_faced("diffuse"), {}),
    "uniform sky, mixed": (lc.Sky(1), 1, two_faced("direct", "diffuse"), {}),
    "clear sky, clover": (CLEAR, 1, lc.CLOVER_LEAF, {}),
    "table, mixed": (TABLE, 1, two_faced("diffuse", "direct"), {}),
    "coloured lights": (COLOURED, np.array([800, 500, 350]), two_faced("direct"), {}),
    "no ground": (SUN_AND_SKY, 1, two_faced("diffuse"), {"ground": None}),
}


def scene_for(case):
    _, _, material, options = CASES[case]
    return stand(material, **options)


def traced(case, method):
    return _traced(case, method, backend_in_use())


@functools.cache
def _traced(case, method, _backend):
    seed = METHODS.index(method)
    return lc.absorb(scene_for(case), CASES[case][0], method=method, total_rays=RAYS, seed=seed)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", ["lights", "both"])
def test_by_triangle_and_by_organ(case, method):
    ours, backwards = traced(case, method), traced(case, "surfaces")
    rows = [(each.absorbed, each.stderr) for each in (ours, backwards)]
    assert_agree(*rows, precision=0.08, rms=FORWARD_RMS)
    assert_agree(absorbed_by(ours, "organ"), absorbed_by(backwards, "organ"), 0.02)


@pytest.mark.parametrize("case", CASES)
def test_on_each_side(case):
    """The sides have no error bars, but are about as exact as what is absorbed: 1.5% by organ."""
    forwards, backwards = (traced(case, method).by("organ") for method in ("lights", "surfaces"))
    for side in ("front_{}", "back_{}"):
        np.testing.assert_allclose(columns(forwards, side), columns(backwards, side), rtol=0.06)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", METHODS)
def test_the_canopys_share_is_the_sum_of_the_rows(case, method):
    result = traced(case, method)
    frame, incoming = result.by("part"), CASES[case][1] * TILE_AREA
    total, error = (columns(frame, name)[0] / incoming for name in ("total_{}", "total_{}_stderr"))
    assert_agree((result.balance.canopy, result.balance.canopy_stderr), (total, error), 0.01)


@pytest.mark.parametrize("case", CASES)
def test_the_other_shares_are_what_sensors_read(case):
    """Squares of 4 m hold 4 x 5 tiles exactly. They lie on the ground and look down from above."""
    scene, (lights, irradiance, _, _) = scene_for(case), CASES[case]
    assert scene.tile == TILE
    sensors = lc.Sensors([(0, 0, 0), (0, 0, 2)], normal=[UP, DOWN], area=16)
    light = lc.sense(scene, sensors, lights, rays=RAYS // 4)
    value, error = light.value / irradiance, light.stderr / irradiance
    shares, errors = shares_of(traced(case, "lights").balance)
    if scene.ground is None:
        assert (shares[1] == 0).all()
        assert_agree((shares[2], errors[2]), (value.sum(axis=0), np.hypot(*error)))
    else:
        kept = np.array([1 - np.array(scene.ground), np.ones(3)])
        assert_agree((shares[1:], errors[1:]), (value * kept, error * kept))


@pytest.mark.parametrize("case", CASES)
def test_the_traced_shares_miss_1_only_by_chance(case):
    """The shares are scaled to 1, so lost light would show only in the residual."""
    scene, options = scene_for(case), {"method": "lights", "total_rays": RAYS // 25}
    balances = [lc.absorb(scene, CASES[case][0], seed=s, **options).balance for s in range(16)]
    np.testing.assert_allclose(shares_of(balances[0])[0].sum(axis=0), 1)
    whole = 1 + np.array([balance.residual for balance in balances])
    assert_agree((whole.mean(axis=0), whole.std(axis=0, ddof=1) / 4), (1, 0), 0.005)
